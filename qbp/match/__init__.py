"""Comparing melodies. It works on arrays alone, and knows nothing of files or sound."""

from qbp.match.features import onset_ratios, pitch_intervals
from qbp.match.local_alignment import Scoring, Targets, smith_waterman
from qbp.match.warping import Drawings, Templates, WarpCosts, warp, warp_paths

__all__ = [
    "Drawings",
    "Scoring",
    "Targets",
    "Templates",
    "WarpCosts",
    "onset_ratios",
    "pitch_intervals",
    "smith_waterman",
    "warp",
    "warp_paths",
]
