"""Samples to notes, by either method."""
