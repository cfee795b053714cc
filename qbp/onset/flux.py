"""Spectral flux, for notes that begin with a change of pitch."""

import numpy as np
from numpy.typing import NDArray

from qbp.onset.rate import SAMPLE_RATE, at_published_rate

WINDOW = 882  # samples at 22,050 Hz: the published 40 ms, which is also the step
KAISER_BETA = 7.2  # the shape that has the published stop band of -74 dB


def spectral_flux(
    samples: NDArray[np.float32], *, sample_rate: float = SAMPLE_RATE
) -> NDArray[np.float64]:
    """How much of each 40 ms frame's spectrum is new, from 0 to 1.

    Value `i` is for the frame that begins at `0.04 * i` seconds, at any `sample_rate`. Only what
    lies below 11,025 Hz counts.

    The published formula can be read as a sum of squares or as a squared sum. This is its root,
    the summed rise: with a square, the published threshold of 0.2 misses most notes.

    >>> tone = np.sin(np.arange(8820) * 0.2) * (np.arange(8820) >= 4410)
    >>> int(spectral_flux(tone).argmax())
    5
    """
    samples = at_published_rate(samples, sample_rate)
    frames = np.pad(samples, (WINDOW, -len(samples) % WINDOW)).reshape(-1, WINDOW)
    spectra = np.abs(np.fft.rfft(frames * np.kaiser(WINDOW, KAISER_BETA)))
    flux = np.maximum(np.diff(spectra, axis=0), 0).sum(axis=1)
    return np.asarray(flux / (flux.max(initial=0) or 1))
