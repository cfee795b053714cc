"""The Gaussian edge detector, for notes that begin with a jump in loudness.

The *edge* is the rectified sound convolved with the derivative of a Gaussian. That is the slope of
the smoothed loudness, so it peaks where a note is struck and dips where one is damped.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.onset.rate import SAMPLE_RATE, check_sample_rate

FILTER_LENGTH = 3_000  # samples at 22,050 Hz, as published
ALPHA = 65_000  # samples squared, as published: the Gaussian is exp(-x²/ALPHA)


def gaussian_edge(
    samples: NDArray[np.float32], *, sample_rate: float = SAMPLE_RATE
) -> NDArray[np.float64]:
    """Measure how fast the loudness rises at each sample.

    The filter lasts 136 ms at any rate.

    Args:
        samples: Mono sound at any level, shaped (samples,).
        sample_rate: The rate of the samples, in hertz.

    Returns:
        One value for each sample, so value `i` is at `i / sample_rate` seconds. They are scaled
        so that the steepest rise or fall is 1 or -1. Silence gives zeros.

    Raises:
        OptionError: If no recording could have this `sample_rate`.

    Examples:
        >>> step = np.r_[np.zeros(5000), np.ones(5000)]
        >>> abs(int(gaussian_edge(step).argmax()) - 5000) <= 1
        True
    """
    check_sample_rate(sample_rate)
    edge = _convolve_centred(np.abs(samples), _gaussian_derivative(sample_rate))
    steepest = np.abs(edge).max(initial=0)
    return np.asarray(edge / (steepest or 1))


def _gaussian_derivative(sample_rate: float) -> NDArray[np.float64]:
    """The published filter, sampled at this rate."""
    rate_ratio = float(sample_rate) / SAMPLE_RATE
    half_length = round(rate_ratio * FILTER_LENGTH / 2)
    x = np.arange(-half_length, half_length) / rate_ratio
    return -x * np.exp(-(x**2) / ALPHA)


def _convolve_centred(
    signal: NDArray[np.floating], taps: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Convolve by FFT, and keep the part that lines up with the signal."""
    fft_size = 1 << (len(signal) + len(taps)).bit_length()  # long enough not to wrap round
    response = np.fft.rfft(taps, fft_size)
    convolved = np.fft.irfft(np.fft.rfft(signal, fft_size) * response, fft_size)
    delay = len(taps) // 2
    return convolved[delay : delay + len(signal)]
