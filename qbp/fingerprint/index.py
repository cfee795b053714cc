"""Recordings laid end to end on one clock, with their landmarks sorted by hash."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.fingerprint.landmarks import HASHES, Words, checked, landmarks
from qbp.fingerprint.peaks import Peaks
from qbp.kernels.compiling import kernel

GAP_FRAMES = 512  # before each recording, so that no passage of a query can overlap two
_MOST_FRAMES = 2**28  # 2,400 hours


class HashTable(NamedTuple):
    """The hashes that occur, where each one's run of places ends, and the places on the clock."""

    hashes: Words
    ends: Words
    places: Words


@dataclass(frozen=True, eq=False)
class IndexArrays:
    """What an index holds, for the code that searches it and stores it."""

    starts: NDArray[np.int64]
    peaks: Peaks
    table: HashTable

    def recordings_at(self, offsets: NDArray[np.int64]) -> NDArray[np.int64]:
        """Which recording a passage overlaps, if it begins at each of these frames."""
        following = np.searchsorted(self.starts, offsets + GAP_FRAMES, "right")
        return (following - 1).clip(0, len(self.starts) - 2)


class LandmarkIndex:
    """Some recordings, ready to be searched by `locate`. Make one with `build`."""

    def __init__(self, recordings: Sequence[Peaks], table: Sequence[Words] | None = None) -> None:
        recordings = [checked(peaks) for peaks in recordings]
        ends = [int(peaks[-1, 0]) + 1 if len(peaks) else 0 for peaks in recordings]
        starts = np.cumsum([GAP_FRAMES, *(end + GAP_FRAMES for end in ends)])
        if starts[-1] > _MOST_FRAMES:
            raise OptionError("An index holds up to 2,400 hours. Make several.")
        joined = np.concatenate([np.zeros((0, 2), np.int32), *recordings])
        joined[:, 0] += np.repeat(starts[:-1], [len(peaks) for peaks in recordings])
        hashes, runs, places = table or _sorted(*landmarks(joined))
        sound = len(hashes) == len(runs) and runs.max(initial=0) <= len(places)
        if (
            not sound
            or places.min(initial=GAP_FRAMES) < GAP_FRAMES
            or places.max(initial=0) >= starts[-1]
        ):
            raise OptionError("The table does not fit the peaks.")
        self._arrays = IndexArrays(starts, joined, HashTable(hashes, runs, places))

    @classmethod
    def build(cls, recordings: Sequence[Peaks]) -> "LandmarkIndex":
        """From each recording's `spectral_peaks`."""
        return cls(recordings)

    def __len__(self) -> int:
        return len(self._arrays.starts) - 1


def arrays_of(index: LandmarkIndex) -> IndexArrays:
    """The arrays inside an index. They are not copied, and must not be changed."""
    return index._arrays


@kernel
def _sorted(hashes: Words, frames: Words) -> tuple[Words, Words, Words]:
    """A counting sort."""
    cursors, places = np.zeros(HASHES, np.uint32), np.empty(len(frames), np.uint32)
    for code in hashes:
        cursors[code] += 1
    size = min(HASHES, len(hashes))
    known, ends, count, total = np.empty(size, np.uint32), np.empty(size, np.uint32), 0, 0
    for code in range(HASHES):
        if cursors[code]:
            cursors[code], total = total, total + cursors[code]
            known[count], ends[count], count = code, total, count + 1
    for n in range(len(hashes)):
        places[cursors[hashes[n]]] = frames[n]
        cursors[hashes[n]] += 1
    return known[:count], ends[:count], places
