"""Scores to parts, and parts to the lines that someone might play."""

from qbp.scores.lines import top_line
from qbp.scores.reading import read_scores
from qbp.scores.song import Part, Score

__all__ = ["Part", "Score", "read_scores", "top_line"]
