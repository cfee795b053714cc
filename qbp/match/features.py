"""Features that stay the same in any key and at any tempo. Times are in seconds."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SHORTEST_GAP = 0.01  # s: keeps a ratio finite when two notes start together


def pitch_intervals(pitches: ArrayLike) -> NDArray[np.float64]:
    """Measure each note's distance from the one before, which is the same in any key.

    Args:
        pitches: MIDI numbers, which may have fractions, shaped (notes,).

    Returns:
        The intervals in semitones, shaped (notes - 1,). A rise is positive.

    Examples:
        >>> pitch_intervals([60, 67, 65])
        array([ 7., -2.])
    """
    return np.diff(np.asarray(pitches, np.float64))


def onset_ratios(onsets: ArrayLike) -> NDArray[np.float64]:
    """Divide each gap between onsets by the gap before it, which is the same at any tempo.

    Args:
        onsets: Times in seconds, in order, shaped (notes,). A gap counts as at least 10 ms.

    Returns:
        The ratios, shaped (notes - 2,).

    Examples:
        >>> onset_ratios([1.0, 1.25, 2.0, 2.75])
        array([3., 1.])
    """
    gaps = np.maximum(np.diff(np.asarray(onsets, np.float64)), SHORTEST_GAP)
    return gaps[1:] / gaps[:-1]
