"""The chain, put together."""
