"""The index of recordings, in which a landmark's hash leads to every place where it occurs.

The recordings are laid end to end on one *timeline*, with a gap before each. A *place* is the
frame of a landmark's anchor on that timeline, so one number gives both a recording and a time in
it. An *offset* is the frame of the timeline at which a passage of a clip begins.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.fingerprint.landmarks import HASH_COUNT, Uint32s, checked_peaks, landmarks
from qbp.fingerprint.peaks import FRAME, Peaks
from qbp.kernels.compiling import kernel

GAP_FRAMES = 512  # before each recording, so that no passage of a clip can overlap two
_MOST_FRAMES = 2**28  # 2,400 hours


class HashTable(NamedTuple):
    """The places of the landmarks, grouped by hash.

    Attributes:
        hashes: Each hash that occurs, in rising order.
        ends: For each of those, where its run of `places` ends. It begins where the last ended.
        places: The place of every landmark.
    """

    hashes: Uint32s
    ends: Uint32s
    places: Uint32s


@dataclass(frozen=True, eq=False)
class IndexArrays:
    """What an index holds, for the code that searches it and stores it.

    Attributes:
        starts: The frame at which each recording begins on the timeline, followed by the
            timeline's length. It is shaped (recordings + 1,).
        peaks: The peaks of all the recordings, with their frames on the timeline.
        table: Their landmarks.
    """

    starts: NDArray[np.int64]
    peaks: Peaks
    table: HashTable

    def recordings_at(self, offsets: NDArray[np.int64]) -> NDArray[np.int64]:
        """The number of the recording that a passage overlaps, if it begins at each offset."""
        # A passage that begins in a gap belongs to the recording after that gap.
        following = np.searchsorted(self.starts, offsets + GAP_FRAMES, "right")
        last_recording = len(self.starts) - 2
        return (following - 1).clip(0, last_recording)


class LandmarkIndex:
    """Some recordings, ready to be searched by `locate`. Make one with `build`.

    Its `len` is the number of recordings. It holds their peaks and landmarks, but no sound.

    Args:
        recordings: The `spectral_peaks` of each recording.
        table: The hash table of an earlier index of the same recordings, as a database stores
            it. Without one, it is built.

    Raises:
        OptionError: If the peaks are malformed, they span more than 2,400 hours, or the table
            does not fit them.
    """

    def __init__(self, recordings: Sequence[Peaks], table: Sequence[Uint32s] | None = None) -> None:
        recordings = [checked_peaks(peaks) for peaks in recordings]
        starts = _timeline_starts(recordings)
        peaks = _on_timeline(recordings, starts)
        hashes, ends, places = table or _group_by_hash(*landmarks(peaks))
        self._arrays = IndexArrays(starts, peaks, HashTable(hashes, ends, places))
        _check_table(self._arrays)

    @classmethod
    def build(cls, recordings: Sequence[Peaks]) -> "LandmarkIndex":
        """Index some recordings.

        Args:
            recordings: The `spectral_peaks` of each recording. A `Location` refers to a
                recording by its position in this sequence.

        Returns:
            The index.

        Raises:
            OptionError: If the peaks are malformed, or span more than 2,400 hours.
        """
        return cls(recordings)

    def __len__(self) -> int:
        return len(self._arrays.starts) - 1


def arrays_of(index: LandmarkIndex) -> IndexArrays:
    """The arrays inside an index. They are not copied, and must not be changed."""
    return index._arrays


def _timeline_starts(recordings: Sequence[Peaks]) -> NDArray[np.int64]:
    """The frame at which each recording begins, followed by the length of the timeline."""
    lengths = [int(peaks[-1, FRAME]) + 1 if len(peaks) else 0 for peaks in recordings]
    starts = np.cumsum([GAP_FRAMES, *(length + GAP_FRAMES for length in lengths)])
    if starts[-1] > _MOST_FRAMES:
        raise OptionError("An index holds up to 2,400 hours. Make several.")
    return starts


def _on_timeline(recordings: Sequence[Peaks], starts: NDArray[np.int64]) -> Peaks:
    """Join the recordings' peaks into one new array, with their frames on the timeline."""
    no_peaks = np.zeros((0, 2), np.int32)  # gives the shape when there are no recordings
    joined = np.concatenate([no_peaks, *recordings])
    joined[:, FRAME] += np.repeat(starts[:-1], [len(peaks) for peaks in recordings])
    return joined


def _check_table(arrays: IndexArrays) -> None:
    """Refuse a table that would lead the vote outside its arrays."""
    table = arrays.table
    fits = (
        len(table.hashes) == len(table.ends)
        and table.ends.max(initial=0) <= len(table.places)
        and table.places.min(initial=GAP_FRAMES) >= GAP_FRAMES
        and table.places.max(initial=0) < arrays.starts[-1]
    )
    if not fits:
        raise OptionError("The table does not fit the peaks.")


@kernel
def _group_by_hash(hashes: Uint32s, frames: Uint32s) -> tuple[Uint32s, Uint32s, Uint32s]:
    """Make the three arrays of a `HashTable` from two arrays shaped (landmarks,)."""
    # There are few enough possible hashes for a counting sort. First, count each of them.
    cursors = np.zeros(HASH_COUNT, np.uint32)
    for code in hashes:
        cursors[code] += 1

    # Replace each count with the position at which that hash's run of places begins.
    capacity = min(HASH_COUNT, len(hashes))
    distinct_hashes = np.empty(capacity, np.uint32)
    ends = np.empty(capacity, np.uint32)
    distinct = 0
    total = 0
    for code in range(HASH_COUNT):
        occurrences = cursors[code]
        if occurrences:
            cursors[code] = total
            total += occurrences
            distinct_hashes[distinct] = code
            ends[distinct] = total
            distinct += 1

    # Put each landmark in the next free position of its run.
    places = np.empty(len(frames), np.uint32)
    for n in range(len(hashes)):
        places[cursors[hashes[n]]] = frames[n]
        cursors[hashes[n]] += 1
    return distinct_hashes[:distinct], ends[:distinct], places
