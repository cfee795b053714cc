"""How far an instrument is from concert pitch."""

import numpy as np
from numpy.typing import ArrayLike


def estimate_tuning(pitches: ArrayLike, weights: ArrayLike = 1.0) -> float:
    """The pitches' common offset from whole MIDI numbers, from -0.5 to 0.5 semitones.

    It is a mean on a circle, so 0.45 and -0.45 average to a half and not to zero.

    >>> round(estimate_tuning([60.3, 62.2, 63.4]), 2)
    0.3
    """
    turns = np.asarray(weights) * np.exp(2j * np.pi * np.asarray(pitches))
    return float(np.angle(turns.sum()) / (2 * np.pi))
