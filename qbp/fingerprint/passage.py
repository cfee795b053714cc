"""One stretch of a clip, and how well it fits a recording at a given offset.

A landmark needs both of its peaks to survive, and through a microphone few do. So the vote only
chooses offsets. Each is scored by how far the clip stands out wherever the recording has a peak,
which needs no peak to survive at all.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.fingerprint.index import IndexArrays
from qbp.fingerprint.landmarks import query_landmarks
from qbp.fingerprint.peaks import Floats, Peaks, contrast, strongest
from qbp.fingerprint.voting import leading_offsets
from qbp.kernels.compiling import kernel

QUERY_PEAKS = 80  # each second: more than are stored, since noise takes the place of some
_CLIPPED_DB, _SHARP_CLIPPED_DB = (-4, 12), (-6, 10)  # so that no few cells decide
_SHARP_BANDS = 3  # either way
_SPARE_PEAKS = 10  # counted as scoring nothing, so that a handful cannot score well by luck

Offsets = NDArray[np.intp]
Scores = NDArray[np.float64]


class Passage:
    """Up to 15 s of prepared samples."""

    def __init__(self, samples: Floats) -> None:
        standing, heights = contrast(samples)
        hashes, frames = query_landmarks(strongest(heights, 0, len(heights), 1, QUERY_PEAKS))
        # In order of hash, the index is read from one end to the other.
        both = np.sort(hashes.astype(np.uint64) << np.uint64(32) | frames)
        self._landmarks = (both >> np.uint64(32)).astype(np.uint32), both.astype(np.uint32)
        self._standing = standing - standing.mean()
        self._spread = float(self._standing.clip(*_CLIPPED_DB).std())
        self._sharp = _standardised(_sharpened(self._standing).clip(*_SHARP_CLIPPED_DB))
        self._evidence = (_standardised(self._standing.clip(*_CLIPPED_DB)) + self._sharp) / 2

    def best_offsets(self, arrays: IndexArrays) -> tuple[Offsets, Scores]:
        """One for each recording that got votes, with its score in standard deviations."""
        offsets = leading_offsets(*self._landmarks, arrays)
        totals, counts = _sums(self._evidence, arrays.peaks, offsets)
        scores = totals / np.sqrt(counts + _SPARE_PEAKS)
        ranked = np.argsort(-scores, kind="stable")
        best = ranked[np.unique(arrays.recordings_at(offsets[ranked]), return_index=True)[1]]
        return offsets[best], scores[best]

    def features(self, arrays: IndexArrays, offsets: Offsets) -> Scores:
        """What tells the recording itself from other music with the same drums or chords.

        Drums fit broadly, and only the same partials fit sharply. And the cleaner the clip is,
        the higher it has to stand at the recording's peaks.
        """
        sharp, counts = _sums(self._sharp, arrays.peaks, offsets)
        heights = _sums(self._standing, arrays.peaks, offsets)[0] / np.maximum(counts, 1)
        fit = np.log(np.maximum(sharp / np.sqrt(counts + _SPARE_PEAKS), 1))
        length = np.log(len(self._standing) / 150)
        return np.column_stack(np.broadcast_arrays(1, length, fit, self._spread, heights / 10))


def _standardised(cells: Floats) -> Floats:
    """With each band's mean at zero, so that nothing steady scores, and a deviation of one."""
    cells -= cells.mean(axis=0)
    cells /= max(cells.std(), 1.0)
    return cells


@kernel
def _sharpened(cells: Floats) -> Floats:
    """Less the mean of the nearest bands."""
    sharp, width = np.zeros_like(cells), 2 * _SHARP_BANDS + 1
    for t in range(len(cells)):
        row, inner = cells[t], sharp[t, _SHARP_BANDS:-_SHARP_BANDS]
        for n in range(len(inner)):
            total = np.float32(0)
            for near in range(2 * _SHARP_BANDS + 1):
                total += row[n + near]
            inner[n] = row[n + _SHARP_BANDS] - total / np.float32(width)
    return sharp


@kernel
def _sums(cells: Floats, peaks: Peaks, offsets: Offsets) -> tuple[Scores, Scores]:
    """For each offset, the sum of the cells that lie on stored peaks, and how many do."""
    totals, counts = np.zeros(len(offsets)), np.zeros(len(offsets))
    for n, offset in enumerate(offsets):
        first, high = 0, len(peaks)
        while first < high:
            middle = (first + high) // 2
            first, high = (middle + 1, high) if peaks[middle, 0] < offset else (first, middle)
        total, row = np.float32(0), first
        while row < len(peaks) and peaks[row, 0] - offset < len(cells):
            total += cells[np.uintp(peaks[row, 0] - offset), np.uintp(peaks[row, 1])]
            row += 1
        totals[n], counts[n] = total, row - first
    return totals, counts
