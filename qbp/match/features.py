"""Features that stay the same in any key and at any tempo. Times are in seconds."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SHORTEST_GAP = 0.01  # s: keeps a ratio finite when two notes start together


def pitch_intervals(pitches: ArrayLike) -> NDArray[np.float64]:
    """Each note's distance from the one before, in semitones.

    >>> pitch_intervals([60, 67, 65])
    array([ 7., -2.])
    """
    return np.diff(np.asarray(pitches, np.float64))


def onset_ratios(onsets: ArrayLike) -> NDArray[np.float64]:
    """How many times longer each gap between onsets is than the previous gap.

    >>> onset_ratios([1.0, 1.25, 2.0, 2.75])
    array([3., 1.])
    """
    gaps = np.maximum(np.diff(np.asarray(onsets, np.float64)), SHORTEST_GAP)
    return gaps[1:] / gaps[:-1]
