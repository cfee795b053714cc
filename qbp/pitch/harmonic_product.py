"""The pitch of one note from its harmonic product spectrum, as published by Mervitz (2017).

The harmonic product of a frequency is the product of the spectrum's magnitudes at its first few
multiples. It peaks at a note's fundamental even when that partial is weak.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qbp.onset.flux import KAISER_BETA
from qbp.onset.rate import SAMPLE_RATE, check_sample_rate
from qbp.pitch.tuning import hertz_to_pitch

FFT_SIZE = 2**16  # up to 22,050 Hz. It grows with the rate, or low notes would fall between bins.
LOWEST_HERTZ = 50.0  # the thesis sets no limit, but without one, rumble near 0 Hz wins
_LEAST_MAGNITUDE = 1e-12  # keeps the logarithm of silence finite


def harmonic_product_pitch(
    samples: NDArray[np.float32], sample_rate: int, *, harmonics: int = 4
) -> float:
    """Estimate the pitch of one note, as the frequency with the highest harmonic product.

    Args:
        samples: The mono sound of the note, shaped (samples,). Only as much as fits in one
            transform is used, which is 3 s at 22,050 Hz.
        sample_rate: The rate of the samples, in hertz.
        harmonics: How many partials to multiply. The last of them must lie below half of
            `sample_rate`: with four, at 8 kHz, a note can be up to 1 kHz.

    Returns:
        A MIDI number with a fraction, for a frequency of at least 50 Hz.

    Raises:
        OptionError: If no recording could have this `sample_rate`.

    Examples:
        >>> time = np.arange(8000) / 22_050
        >>> note = sum(np.sin(2 * np.pi * 220 * k * time) / k for k in range(1, 6))
        >>> round(harmonic_product_pitch(note, 22_050), 1)
        57.0
    """
    check_sample_rate(sample_rate)
    fft_size = FFT_SIZE * math.ceil(sample_rate / SAMPLE_RATE)
    samples = samples[:fft_size]
    spectrum = np.fft.rfft(samples * np.kaiser(len(samples), KAISER_BETA), fft_size)
    log_magnitudes = np.log10(np.abs(spectrum) + _LEAST_MAGNITUDE)

    # Taking every k-th bin moves each frequency's k-th harmonic to that frequency's own bin.
    bins = len(log_magnitudes) // harmonics
    by_harmonic = [log_magnitudes[::k][:bins] for k in range(1, harmonics + 1)]
    log_product = np.sum(by_harmonic, axis=0)

    lowest_bin = int(np.ceil(LOWEST_HERTZ * fft_size / sample_rate))
    best_bin = lowest_bin + log_product[lowest_bin:].argmax()
    return hertz_to_pitch(best_bin * sample_rate / fft_size)
