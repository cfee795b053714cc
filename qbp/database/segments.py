"""The melodies' index, stored in segments of consecutive songs so that opening builds nothing.

Each segment is written in the transaction that changes its songs. All of it can be derived again
from the table of lines.
"""

import sqlite3
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from qbp.database.connection import damaged
from qbp.match.index import PIECE_NOTES, MelodyIndex

_PIECE = np.dtype([("song", "<i8"), ("line", "<u2"), ("first", "<u4"), ("notes", "<u2")])


def update_indexes(
    connection: sqlite3.Connection, path: Path, dropped: list[int], added: MelodyIndex | None = None
) -> None:
    """After songs have been deleted, and melodies or recordings inserted."""
    _drop_songs(connection, path, dropped)
    if added:
        _add_segment(connection, added)
    if connection.execute("SELECT 1 FROM recordings UNION ALL SELECT 1 FROM shelves").fetchone():
        from qbp.database.shelves import reshelve

        reshelve(connection, path, dropped)


def _add_segment(connection: sqlite3.Connection, index: MelodyIndex) -> None:
    """Store the pieces of songs that come after all the stored ones, or fill a dropped place."""
    if len(index):
        pieces = np.empty(len(index), _PIECE)
        pieces["song"], pieces["line"] = index.songs, index.lines
        pieces["first"], pieces["notes"] = index.firsts, index.lengths
        blobs = pieces.tobytes(), index.pitches.tobytes(), index.gaps.tobytes()
        connection.execute(
            "INSERT INTO segments VALUES (?, ?, ?, ?)", [int(index.songs[0]), *blobs]
        )


def _drop_songs(connection: sqlite3.Connection, path: Path, songs: Iterable[int]) -> None:
    """Rewrite the segments that hold these songs."""
    doomed, query = list(songs), "SELECT max(first_song) FROM segments WHERE first_song <= ?"
    for first in {connection.execute(query, [song]).fetchone()[0] for song in doomed} - {None}:
        index = load_index(connection, path, first, first)
        connection.execute("DELETE FROM segments WHERE first_song = ?", [first])
        _add_segment(connection, index.take(np.flatnonzero(~np.isin(index.songs, doomed))))


def load_index(
    connection: sqlite3.Connection, path: Path, first: int = 0, last: int = 2**62
) -> MelodyIndex:
    """The segments from `first` to `last`, end to end."""
    where = "FROM segments WHERE first_song BETWEEN ? AND ?"
    size = connection.execute(f"SELECT total(length(pitches)) {where}", [first, last]).fetchone()[0]
    query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    stored_bytes = connection.execute(query).fetchone()[0]
    rows = connection.execute(f"SELECT pieces, pitches, gaps {where}", [first, last])
    try:
        if size > stored_bytes:
            raise ValueError
        notes, records, at = np.empty((2, int(size)), np.uint8), [], 0
        for record, *blobs in rows:
            for row, blob in zip(notes, blobs, strict=True):
                row[at : at + len(blobs[0])] = np.frombuffer(blob, np.uint8)
            records.append(record)
            at += len(blobs[0])
        pieces = np.frombuffer(b"".join(records), _PIECE)
        songs, lines, firsts, lengths = (
            pieces[name].astype(np.int64) for name in _PIECE.names or ()
        )
        # The kernels check no bounds, so these must hold.
        sound = at == size == lengths.sum() and np.all((lengths > 0) & (lengths <= PIECE_NOTES))
        if not sound or notes[0].max(initial=0) > 127 or not np.all((songs >= 0) & (songs < 2**40)):
            raise ValueError
    except (TypeError, ValueError):
        raise damaged(path, "its index cannot be read") from None
    return MelodyIndex(notes[0], notes[1], np.r_[0, lengths.cumsum()], songs, lines, firsts)
