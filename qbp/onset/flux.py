"""Spectral flux, for notes that begin with a change of pitch."""

import numpy as np
from numpy.typing import NDArray

WINDOW = 882  # samples: the published 40 ms, which is also the step
KAISER_BETA = 7.2  # the shape that has the published stop band of -74 dB


def spectral_flux(samples: NDArray[np.float32]) -> NDArray[np.float64]:
    """How much of each 40 ms frame's spectrum is new, from 0 to 1.

    The published formula can be read as a sum of squares or as a squared sum. This is its root,
    the summed rise: with a square, the published threshold of 0.2 misses most notes.

    >>> tone = np.sin(np.arange(8820) * 0.2) * (np.arange(8820) >= 4410)
    >>> int(spectral_flux(tone).argmax())
    5
    """
    frames = np.pad(samples, (WINDOW, -len(samples) % WINDOW)).reshape(-1, WINDOW)
    spectra = np.abs(np.fft.rfft(frames * np.kaiser(WINDOW, KAISER_BETA)))
    flux = np.maximum(np.diff(spectra, axis=0), 0).sum(axis=1)
    return np.asarray(flux / (flux.max(initial=0) or 1))
