"""Comparing melodies. This package works on arrays alone, and knows nothing of files or sound.

There are two ways to compare. `smith_waterman` aligns sequences with one symbol for each note,
such as those made from `pitch_intervals` and `onset_ratios`. `warp` and `warp_paths` align frames
of time, so they do not depend on the query having been cut into notes correctly.

`Drawings` is another name for `Templates`.
"""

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
