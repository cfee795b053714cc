"""Choosing the peaks of a curve. Positions and spacings are in points of the curve."""

import numpy as np
from numpy.typing import NDArray


def pick_peaks(
    curve: NDArray[np.floating], threshold: float | NDArray[np.floating], *, spacing: float = 0
) -> NDArray[np.intp]:
    """Find where a curve peaks above a threshold.

    A peak is higher than the point before it, and at least as high as the point after it. Either
    end of the curve can be one.

    Args:
        curve: Shaped (points,).
        threshold: The height that a peak must exceed, as one number or as one for each point.
        spacing: A peak is dropped if it comes fewer than this many points after the last one
            that was kept, even if it is the higher of the two.

    Returns:
        The indices of the peaks, in order.

    Examples:
        >>> pick_peaks(np.array([0, 3, 0, 2, 0, 1, 0, 4]), 1.5, spacing=3)
        array([1, 7])
    """
    padded = np.r_[-np.inf, curve, -np.inf]
    before = padded[:-2]
    after = padded[2:]
    peaks = np.flatnonzero((curve > threshold) & (curve > before) & (curve >= after))
    kept: list[int] = []
    for peak in peaks.tolist():
        if not kept or peak - kept[-1] >= spacing:
            kept.append(peak)
    return np.array(kept, np.intp)
