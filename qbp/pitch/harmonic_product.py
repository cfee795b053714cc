"""The harmonic product spectrum, as published by Mervitz (2017)."""

import numpy as np
from numpy.typing import NDArray

from qbp.onset.flux import KAISER_BETA

FFT_SIZE = 2**16
LOWEST_HERTZ = 50.0  # the text sets no limit; without one, rumble near 0 Hz wins


def harmonic_product_pitch(
    samples: NDArray[np.float32], sample_rate: int, *, harmonics: int = 4
) -> float:
    """The pitch of one note: where the logarithms of its first `harmonics` partials sum highest.

    >>> time = np.arange(8000) / 22_050
    >>> note = sum(np.sin(2 * np.pi * 220 * k * time) / k for k in range(1, 6))
    >>> round(harmonic_product_pitch(note, 22_050), 1)
    57.0
    """
    samples = samples[:FFT_SIZE]
    spectrum = np.fft.rfft(samples * np.kaiser(len(samples), KAISER_BETA), FFT_SIZE)
    level = np.log10(np.abs(spectrum) + 1e-12)
    bins = len(level) // harmonics
    product = np.sum([level[::k][:bins] for k in range(1, harmonics + 1)], axis=0)
    lowest = int(np.ceil(LOWEST_HERTZ * FFT_SIZE / sample_rate))
    hertz = (lowest + product[lowest:].argmax()) * sample_rate / FFT_SIZE
    return float(69 + 12 * np.log2(hertz / 440))
