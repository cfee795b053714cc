"""The landmark index, stored in segments of consecutive songs so that opening it sorts nothing.

A search reads every segment, and a change writes one again. So a new segment is merged with the
ones before it while they are not much larger. That leaves few segments, and rewrites each
recording only a few times. All of it can be derived again from the table of recordings.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qbp.fingerprint.index import HashTable, LandmarkIndex, arrays_of
from qbp.matchers.landmarks.rows import decode_peaks
from qbp.storage.landmark_tables import LandmarkSegmentRow, SongRange
from qbp.storage.tables import Tables

# The most sound in a segment, which is 150 MB. More makes removing a song slow, and less makes
# more segments to search.
FULL_SECONDS = 64 * 3600
_MOST_GROWTH = 3  # times: an earlier segment that would enlarge a new one more is left alone
_STORED_NUMBER = np.dtype("<u4")


@dataclass(frozen=True)
class Segment:
    """An index, with the song and the length of each of its recordings."""

    index: LandmarkIndex
    song_ids: list[int]
    seconds: list[float]


def load_segments(tables: Tables) -> list[Segment]:
    """All the stored segments, in order."""
    return [_segment(tables, songs, row) for songs, row in tables.landmark_segments.rows()]


def update_segments(tables: Tables, removed: Iterable[int]) -> None:
    """Write again those that held the `removed` songs, and add one for any new recordings."""
    outdated = {tables.landmark_segments.holding(song_id) for song_id in removed}
    for songs in filter(None, outdated):
        _write_segment(tables, songs)

    stored = tables.landmark_segments.ranges()
    last_indexed = stored[-1].last if stored else 0
    if new := tables.recordings.after(last_indexed):
        _write_segment(tables, _merged(tables, new, stored))


def _merged(tables: Tables, new: SongRange, stored: list[SongRange]) -> SongRange:
    """The new songs, with those of as many of the segments before them as are worth merging."""
    for earlier in reversed(stored):
        both = SongRange(earlier.first, new.last)
        limit = min(_MOST_GROWTH * tables.recordings.seconds(new), FULL_SECONDS)
        if tables.recordings.seconds(both) > limit:
            break
        new = both
    return new


def _write_segment(tables: Tables, songs: SongRange) -> None:
    """Put one segment in the place of any that hold these songs."""
    tables.landmark_segments.delete(songs)
    segment = _segment(tables, songs, row=None)
    if segment.song_ids:
        table = arrays_of(segment.index).table
        columns = [column.astype(_STORED_NUMBER, copy=False).data for column in table]
        tables.landmark_segments.insert(songs, LandmarkSegmentRow(*columns))


def _segment(tables: Tables, songs: SongRange, row: LandmarkSegmentRow | None) -> Segment:
    """The segment of these songs. Without its stored `row`, its hash table is built."""
    song_ids, seconds, peaks = [], [], []
    try:
        for recording in tables.recordings.rows(songs):
            song_ids.append(recording.song_id)
            seconds.append(float(recording.seconds))
            peaks.append(decode_peaks(recording.peaks))
        table = None
        if row:
            table = HashTable(*(np.frombuffer(column, _STORED_NUMBER).copy() for column in row))
        return Segment(LandmarkIndex(peaks, table), song_ids, seconds)
    except (TypeError, ValueError):
        raise tables.damaged("its recordings cannot be read") from None
