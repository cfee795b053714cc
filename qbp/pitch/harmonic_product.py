"""The harmonic product spectrum, as published by Mervitz (2017)."""

import math

import numpy as np
from numpy.typing import NDArray

from qbp.onset.flux import KAISER_BETA
from qbp.onset.rate import SAMPLE_RATE, check_sample_rate

FFT_SIZE = 2**16  # up to 22,050 Hz. It grows with the rate, or low notes would fall between bins.
LOWEST_HERTZ = 50.0  # the text sets no limit; without one, rumble near 0 Hz wins


def harmonic_product_pitch(
    samples: NDArray[np.float32], sample_rate: int, *, harmonics: int = 4
) -> float:
    """The pitch of one note: where the logarithms of its first `harmonics` partials sum highest.

    The last of those must lie below half of `sample_rate`: with four, at 8 kHz, a note can be up
    to 1 kHz.

    >>> time = np.arange(8000) / 22_050
    >>> note = sum(np.sin(2 * np.pi * 220 * k * time) / k for k in range(1, 6))
    >>> round(harmonic_product_pitch(note, 22_050), 1)
    57.0
    """
    check_sample_rate(sample_rate)
    size = FFT_SIZE * math.ceil(sample_rate / SAMPLE_RATE)
    samples = samples[:size]
    spectrum = np.fft.rfft(samples * np.kaiser(len(samples), KAISER_BETA), size)
    level = np.log10(np.abs(spectrum) + 1e-12)
    bins = len(level) // harmonics
    product = np.sum([level[::k][:bins] for k in range(1, harmonics + 1)], axis=0)
    lowest = int(np.ceil(LOWEST_HERTZ * size / sample_rate))
    hertz = (lowest + product[lowest:].argmax()) * sample_rate / size
    return float(69 + 12 * np.log2(hertz / 440))
