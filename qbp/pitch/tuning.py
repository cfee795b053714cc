"""Concert pitch, and how far an instrument is from it. Pitches are MIDI numbers."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_A4_PITCH = 69
_A4_HERTZ = 440


def hertz_to_pitch(hertz: float | np.floating) -> float:
    """The pitch of one frequency.

    >>> hertz_to_pitch(880)
    81.0
    """
    return float(_A4_PITCH + 12 * np.log2(hertz / _A4_HERTZ))


def pitches_to_hertz(pitches: NDArray[np.float64]) -> NDArray[np.float64]:
    """The frequency of each pitch.

    >>> pitches_to_hertz(np.array([57.0, 69.0]))
    array([220., 440.])
    """
    return _A4_HERTZ * 2 ** ((pitches - _A4_PITCH) / 12)


def estimate_tuning(pitches: ArrayLike, weights: ArrayLike = 1.0) -> float:
    """Estimate the offset from concert pitch that some notes have in common.

    The mean is taken on a circle, so offsets of 0.45 and -0.45 average to a half and not to zero.

    Args:
        pitches: MIDI numbers with fractions, shaped (notes,).
        weights: How much each pitch counts, such as its note's duration. All count equally by
            default.

    Returns:
        The offset from whole MIDI numbers, from -0.5 to 0.5 semitones. It is positive if the
        notes are sharp.

    Examples:
        >>> round(estimate_tuning([60.3, 62.2, 63.4]), 2)
        0.3
    """
    phasors = np.asarray(weights) * np.exp(2j * np.pi * np.asarray(pitches))
    return float(np.angle(phasors.sum()) / (2 * np.pi))
