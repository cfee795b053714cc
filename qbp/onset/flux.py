"""Spectral flux, for notes that begin with a change of pitch.

The *flux* of a frame is the sum, over all frequencies, of any rise in magnitude since the frame
before. Frames last 40 ms and do not overlap.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.onset.rate import SAMPLE_RATE, at_published_rate

WINDOW = 882  # samples at 22,050 Hz: the published 40 ms, which is also the hop
KAISER_BETA = 7.2  # the shape of window that has the published stop band of -74 dB


def spectral_flux(
    samples: NDArray[np.float32], *, sample_rate: float = SAMPLE_RATE
) -> NDArray[np.float64]:
    """Measure how much of each 40 ms frame's spectrum is new.

    The published formula can be read as a sum of squares or as a squared sum. This is the root of
    the second, the summed rise. With a square, the published threshold of 0.2 misses most notes.

    Args:
        samples: Mono sound at any level, shaped (samples,). Only what lies below 11,025 Hz counts.
        sample_rate: The rate of the samples, in hertz.

    Returns:
        One value for each frame, from 0 to a highest of 1. Value `i` is for the frame that begins
        at `0.04 * i` seconds, at any `sample_rate`. Silence gives zeros.

    Raises:
        OptionError: If no recording could have this `sample_rate`.

    Examples:
        >>> tone = np.sin(np.arange(8820) * 0.2) * (np.arange(8820) >= 4410)
        >>> int(spectral_flux(tone).argmax())
        5
    """
    samples = at_published_rate(samples, sample_rate)
    # A frame of silence goes in front, for the first frame to rise from.
    to_fill_last_frame = -len(samples) % WINDOW
    frames = np.pad(samples, (WINDOW, to_fill_last_frame)).reshape(-1, WINDOW)
    magnitudes = np.abs(np.fft.rfft(frames * np.kaiser(WINDOW, KAISER_BETA)))
    rises = np.maximum(np.diff(magnitudes, axis=0), 0)
    flux = rises.sum(axis=1)
    return np.asarray(flux / (flux.max(initial=0) or 1))
