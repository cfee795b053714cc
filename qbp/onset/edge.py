"""The Gaussian edge detector, for notes that begin with a jump in loudness."""

import numpy as np
from numpy.typing import NDArray

from qbp.onset.rate import SAMPLE_RATE, check_sample_rate

FILTER_LENGTH = 3_000  # samples at 22,050 Hz, as published
ALPHA = 65_000  # samples squared, as published: the Gaussian is exp(-x²/ALPHA)


def gaussian_edge(
    samples: NDArray[np.float32], *, sample_rate: float = SAMPLE_RATE
) -> NDArray[np.float64]:
    """How fast the loudness rises at each sample, from -1 to 1.

    Value `i` is at `i / sample_rate` seconds. The filter lasts 136 ms at any rate.

    >>> step = np.r_[np.zeros(5000), np.ones(5000)]
    >>> abs(int(gaussian_edge(step).argmax()) - 5000) <= 1
    True
    """
    check_sample_rate(sample_rate)
    stretch = float(sample_rate) / SAMPLE_RATE
    half = round(stretch * FILTER_LENGTH / 2)
    x = np.arange(-half, half) / stretch
    size = 1 << (len(samples) + len(x)).bit_length()
    slope = np.fft.rfft(-x * np.exp(-(x**2) / ALPHA), size)
    edge = np.fft.irfft(np.fft.rfft(np.abs(samples), size) * slope, size)
    edge = edge[half : half + len(samples)]
    return np.asarray(edge / (np.abs(edge).max(initial=0) or 1))
