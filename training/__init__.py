"""Makes the weights that qbp ships. See docs/training.md."""
