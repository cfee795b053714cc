"""The sample rate that the published lengths and thresholds are for, and getting sound to it."""

import numpy as np
from numpy.typing import NDArray

from qbp.audio.recording import Recording

SAMPLE_RATE = 22_050


def check_sample_rate(sample_rate: float) -> None:
    """Raise `OptionError` for a rate that no recording may have, by making an empty one."""
    Recording.from_array([], sample_rate)


def at_published_rate(samples: NDArray[np.float32], sample_rate: float) -> NDArray[np.float32]:
    """Check the rate of some sound, and resample the sound to 22,050 Hz."""
    check_sample_rate(sample_rate)
    if sample_rate == SAMPLE_RATE:
        return samples
    recording = Recording(np.asarray(samples, np.float32), round(sample_rate))
    return recording.at_rate(SAMPLE_RATE)
