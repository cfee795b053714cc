"""Commands that measure qbp. docs/benchmarks.md has their results."""
