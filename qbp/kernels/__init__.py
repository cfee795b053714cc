"""What the compiled kernels share: vector instructions, the compiler's cache, and threads."""
