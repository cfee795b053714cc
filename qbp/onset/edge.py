"""The Gaussian edge detector, for notes that begin with a jump in loudness."""

import numpy as np
from numpy.typing import NDArray

FILTER_LENGTH = 3_000  # samples, as published
ALPHA = 65_000  # samples squared, as published: the Gaussian is exp(-x²/ALPHA)


def gaussian_edge(samples: NDArray[np.float32]) -> NDArray[np.float64]:
    """How fast the loudness rises at each sample, from -1 to 1.

    >>> step = np.r_[np.zeros(5000), np.ones(5000)]
    >>> abs(int(gaussian_edge(step).argmax()) - 5000) <= 1
    True
    """
    half = FILTER_LENGTH // 2
    x = np.arange(-half, half)
    size = 1 << (len(samples) + FILTER_LENGTH).bit_length()
    slope = np.fft.rfft(-x * np.exp(-(x**2) / ALPHA), size)
    edge = np.fft.irfft(np.fft.rfft(np.abs(samples), size) * slope, size)
    edge = edge[half : half + len(samples)]
    return np.asarray(edge / (np.abs(edge).max(initial=0) or 1))
