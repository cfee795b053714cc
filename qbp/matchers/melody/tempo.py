"""Taking the tempo out of a line, by measuring each gap against the average gap nearby.

Two performances of one passage then agree in length, whatever their tempos.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel

NEARBY_NOTES = 14  # either way; fewer blurs the rhythm, and more ignores a change of pace
LONGEST_GAP = 4.0  # times the typical gap: the rest of a long note or a pause is left out

Floats = NDArray[np.float64]


class Gaps(NamedTuple):
    """Each note's gap with pauses cut short: in `seconds`, and `relative` to the average nearby."""

    seconds: Floats
    relative: Floats


def normalised_gaps(gaps: Floats, starts: NDArray[np.int64]) -> Gaps:
    """For the gaps, in seconds, of chunks that lie end to end from `starts`."""
    return Gaps(*_normalise(gaps, starts))


@kernel
def _normalise(gaps: Floats, starts: NDArray[np.int64]) -> tuple[Floats, Floats]:
    seconds = np.empty(len(gaps))
    relative = np.empty(len(gaps))
    for chunk in range(len(starts) - 1):
        first, end = starts[chunk], starts[chunk + 1]
        # The typical gap comes from a mean of 1 / sqrt(gap), which a pause hardly moves.
        for i in range(first, end):
            seconds[i] = 1 / np.sqrt(gaps[i])
        inverse_root = _nearby_mean(seconds[first:end])
        for i in range(first, end):
            seconds[i] = min(gaps[i], LONGEST_GAP / inverse_root[i - first] ** 2)
        average = _nearby_mean(seconds[first:end])
        for i in range(first, end):
            relative[i] = seconds[i] / average[i - first]
    return seconds, relative


@inner_kernel
def _nearby_mean(values: Floats) -> Floats:
    """The mean over a window around each value. At either end, the window keeps its width."""
    running_total = np.zeros(len(values) + 1)
    for i in range(len(values)):
        running_total[i + 1] = running_total[i] + values[i]
    width = 2 * NEARBY_NOTES + 1
    means = np.empty(len(values))
    for i in range(len(values)):
        first = max(min(i - NEARBY_NOTES, len(values) - width), 0)
        end = min(first + width, len(values))
        means[i] = (running_total[end] - running_total[first]) / (end - first)
    return means
