"""The recordings' index, stored in shelves of consecutive songs so that opening sorts nothing.

A search reads every shelf, and a change writes one again. So a new shelf takes in the ones before
it while they are not much larger, which leaves few shelves and rewrites each recording few times.
All of it can be derived again from the table of recordings.
"""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qbp.database.connection import damaged
from qbp.fingerprint.index import LandmarkIndex
from qbp.fingerprint.peaks import Peaks

FULL_SECONDS = 64 * 3600  # 150 MB; more makes removing a song slow, and fewer makes more shelves
_PEAK = np.dtype([("frame", "<u4"), ("band", "<u2")])


@dataclass(frozen=True)
class Shelf:
    """An index, with the song and the length of each of its recordings."""

    index: LandmarkIndex
    songs: list[int]
    seconds: list[float]


def pack_peaks(peaks: Peaks) -> bytes:
    """Six bytes for each."""
    records = np.empty(len(peaks), _PEAK)
    records["frame"], records["band"] = peaks.T
    return records.tobytes()


def reshelve(connection: sqlite3.Connection, path: Path, dropped: Iterable[int]) -> None:
    """Bring the shelves into line with the recordings, from which these songs have gone."""
    run = connection.execute
    query = "SELECT first_song, last_song FROM shelves WHERE ? BETWEEN first_song AND last_song"
    for first, last in {row for song in dropped for row in run(query, [song])}:
        _write(connection, path, first, last)
    shelves = run("SELECT first_song, last_song FROM shelves ORDER BY first_song").fetchall()
    query = "SELECT min(song), max(song) FROM recordings WHERE song > ?"
    first, last = run(query, [shelves[-1][1] if shelves else 0]).fetchone()
    if first is not None:
        query = "SELECT total(seconds) FROM recordings WHERE song BETWEEN ? AND ?"
        for earlier, _ in reversed(shelves):
            own, both = (run(query, [start, last]).fetchone()[0] for start in (first, earlier))
            if both > min(3 * own, FULL_SECONDS):
                break
            first = earlier
        _write(connection, path, first, last)


def load_shelves(connection: sqlite3.Connection, path: Path) -> list[Shelf]:
    """All of them."""
    rows = connection.execute("SELECT first_song, last_song, hashes, ends, places FROM shelves")
    return [_shelf(connection, path, *row) for row in rows]


def _write(connection: sqlite3.Connection, path: Path, first: int, last: int) -> None:
    connection.execute("DELETE FROM shelves WHERE first_song BETWEEN ? AND ?", [first, last])
    if (shelf := _shelf(connection, path, first, last)).songs:
        table = (column.astype("<u4", copy=False).data for column in shelf.index._table)
        connection.execute("INSERT INTO shelves VALUES (?, ?, ?, ?, ?)", [first, last, *table])


def _shelf(
    connection: sqlite3.Connection, path: Path, first: int, last: int, *table: bytes
) -> Shelf:
    """Without its stored table, that is built."""
    query = "SELECT song, seconds, peaks FROM recordings WHERE song BETWEEN ? AND ? ORDER BY song"
    songs, lengths, peaks = [], [], []
    try:
        for song, seconds, data in connection.execute(query, [first, last]):
            records = np.frombuffer(data, _PEAK)
            songs.append(song)
            lengths.append(float(seconds))
            peaks.append(np.column_stack([records["frame"], records["band"]]).astype(np.int32))
        columns = [np.frombuffer(column, "<u4").copy() for column in table]
        return Shelf(LandmarkIndex(peaks, columns), songs, lengths)
    except (TypeError, ValueError):
        raise damaged(path, "its recordings cannot be read") from None
