"""Scores to parts, and parts to the lines that someone might play."""

from qbp.scores.folk import folk_books
from qbp.scores.reading import read_scores
from qbp.scores.song import Part, Score
from qbp.scores.voices import top_line

__all__ = ["Part", "Score", "folk_books", "read_scores", "top_line"]
