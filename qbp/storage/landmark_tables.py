"""The landmark matcher's tables: each recording's spectral peaks, and its index of them."""

from collections.abc import Iterator
from typing import NamedTuple

from qbp.storage.table import LAST_SONG, Table


class SongRange(NamedTuple):
    """The songs whose ids are from `first` to `last`, both included."""

    first: int = 0
    last: int = LAST_SONG


class RecordingRow(NamedTuple):
    """A recording's length, and its encoded peaks."""

    song_id: int
    seconds: float
    peaks: bytes


class LandmarkSegmentRow(NamedTuple):
    """The three arrays of one segment's hash table, as bytes."""

    hashes: bytes | memoryview
    ends: bytes | memoryview
    places: bytes | memoryview


class RecordingTable(Table):
    """A row for each sound file."""

    def insert(self, row: RecordingRow) -> None:
        """Its song must have been inserted."""
        self.run("INSERT INTO recordings VALUES (?, ?, ?)", *row)

    def rows(self, songs: SongRange) -> Iterator[RecordingRow]:
        """Those of these songs, in order, one at a time."""
        query = (
            "SELECT song, seconds, peaks FROM recordings WHERE song BETWEEN ? AND ? ORDER BY song"
        )
        return map(RecordingRow._make, self.run(query, *songs))

    def after(self, song_id: int) -> SongRange | None:
        """The first and the last recording that came after this song, if any did."""
        query = "SELECT min(song), max(song) FROM recordings WHERE song > ?"
        first, last = self.run(query, song_id).fetchone()
        return None if first is None else SongRange(first, last)

    def count(self) -> int:
        """How many recordings there are."""
        return self.value("SELECT count(*) FROM recordings")

    def seconds(self, songs: SongRange) -> float:
        """How long the recordings among these songs last in all."""
        query = "SELECT total(seconds) FROM recordings WHERE song BETWEEN ? AND ?"
        return self.value(query, *songs)


class LandmarkSegmentTable(Table):
    """A row for each segment of the index. The format calls this table `shelves`."""

    def insert(self, songs: SongRange, row: LandmarkSegmentRow) -> None:
        """No other segment may hold any of these songs."""
        self.run("INSERT INTO shelves VALUES (?, ?, ?, ?, ?)", *songs, *row)

    def delete(self, songs: SongRange) -> None:
        """Delete the segments that begin among these songs."""
        self.run("DELETE FROM shelves WHERE first_song BETWEEN ? AND ?", *songs)

    def ranges(self) -> list[SongRange]:
        """The songs of each segment, in order."""
        query = "SELECT first_song, last_song FROM shelves ORDER BY first_song"
        return [SongRange(*row) for row in self.run(query)]

    def holding(self, song_id: int) -> SongRange | None:
        """The songs of the segment that holds this one, if any does."""
        query = "SELECT first_song, last_song FROM shelves WHERE ? BETWEEN first_song AND last_song"
        row = self.run(query, song_id).fetchone()
        return SongRange(*row) if row else None

    def rows(self) -> Iterator[tuple[SongRange, LandmarkSegmentRow]]:
        """All the segments with their songs, in order, one at a time."""
        query = "SELECT first_song, last_song, hashes, ends, places FROM shelves"
        for first, last, hashes, ends, places in self.run(query):
            yield SongRange(first, last), LandmarkSegmentRow(hashes, ends, places)
