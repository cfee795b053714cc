"""Peak picking."""

import numpy as np
from numpy.typing import NDArray


def pick_peaks(
    curve: NDArray[np.floating], threshold: float | NDArray[np.floating], *, spacing: float = 0
) -> NDArray[np.intp]:
    """Where `curve` peaks above `threshold`, without peaks under `spacing` points after another.

    >>> pick_peaks(np.array([0, 3, 0, 2, 0, 1, 0, 4]), 1.5, spacing=3)
    array([1, 7])
    """
    around = np.r_[-np.inf, curve, -np.inf]
    peaks = np.flatnonzero((curve > threshold) & (curve > around[:-2]) & (curve >= around[2:]))
    kept: list[int] = []
    for peak in peaks.tolist():
        if not kept or peak - kept[-1] >= spacing:
            kept.append(peak)
    return np.array(kept, np.intp)
