"""The tables that say what a song is: the file that it came from, its title, and its parts."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from qbp.notes import Notes
from qbp.results import Song, SongAddress, stored_song
from qbp.storage.connections import damaged
from qbp.storage.note_records import NOTE_BYTES
from qbp.storage.table import LAST_SONG, Table
from qbp.text import plain

_SELECT_SONGS = (
    "SELECT songs.id, title, artist, source, kind FROM songs JOIN files ON files.id = file"
)


class FileRow(NamedTuple):
    """How a file was when it was imported, by which a later import can tell if it has changed."""

    stamp: str  # of its size and times, which is quick to compare
    digest: bytes  # SHA-256 of its content
    options: str  # what the user said about it, as JSON


class PartRow(NamedTuple):
    """One part of a song, as `qbp.scores.Part` describes it. `notes` are encoded."""

    track: int
    channel: int
    program: int
    name: str
    velocity: int
    notes: bytes


class PartSummary(NamedTuple):
    """A part without its notes. `number` counts the song's parts from 0."""

    number: int
    track: int
    channel: int
    name: str
    note_count: int


class SongParts(NamedTuple):
    """The notes of some of a song's parts, by their numbers."""

    song_id: int
    parts: dict[int, Notes]


class FileTable(Table):
    """A row for each imported file, known by its path, which is called its `source`."""

    def get(self, source: str) -> FileRow | None:
        """`None` if it has not been imported."""
        query = "SELECT stamp, digest, choices FROM files WHERE source = ?"
        row = self.run(query, os.fsencode(source)).fetchone()
        return FileRow(*row) if row else None

    def without_parts(self) -> set[str]:
        """The sources of recordings that were stored without their notes, as by release 0.1.0."""
        query = """
            SELECT source FROM recordings
            JOIN songs ON songs.id = recordings.song JOIN files ON files.id = file
            WHERE NOT EXISTS (SELECT * FROM parts WHERE parts.song = recordings.song)"""
        return {os.fsdecode(source) for (source,) in self.run(query)}

    def insert(self, source: str, row: FileRow) -> int:
        """Returns its id."""
        statement = "INSERT INTO files VALUES (NULL, ?, ?, ?, ?)"
        return self.run(statement, os.fsencode(source), *row).lastrowid or 0

    def set_stamp(self, source: str, stamp: str) -> None:
        """For a file that was touched, but has the same content."""
        self.run("UPDATE files SET stamp = ? WHERE source = ?", stamp, os.fsencode(source))

    def delete(self, source: str) -> list[int]:
        """Delete it with its songs. Returns their ids."""
        query = "SELECT songs.id FROM songs JOIN files ON files.id = file WHERE source = ?"
        song_ids = [song_id for (song_id,) in self.run(query, os.fsencode(source))]
        self.run("DELETE FROM files WHERE source = ?", os.fsencode(source))
        return song_ids


class SongTable(Table):
    """A row for each song. Ids only rise, and are never used again."""

    def count(self) -> int:
        """How many songs there are."""
        return self.value("SELECT count(*) FROM songs")

    def all(self) -> dict[int, Song]:
        """By id, in the order in which they were added."""
        return self._select(f"{_SELECT_SONGS} ORDER BY songs.id")

    def get(self, song_id: int) -> Song | None:
        """`None` if it has been removed."""
        return self._select(f"{_SELECT_SONGS} WHERE songs.id = ?", song_id).get(song_id)

    def ids_with_words(self, words: Sequence[str], fold: Callable[[object], str]) -> list[int]:
        """The songs whose title and artist, once folded, hold all the words, in order of title."""
        self.connection.create_function("fold", 1, fold, deterministic=True)
        has_word = "instr(fold(title || ' ' || artist), ?)"
        condition = " AND ".join([has_word] * len(words)) or "1"
        query = f"SELECT id FROM songs WHERE {condition} ORDER BY fold(title), id"
        return [song_id for (song_id,) in self.run(query, *words)]

    def insert(self, file_id: int, kind: str, title: str, artist: str) -> int:
        """Returns its id."""
        statement = "INSERT INTO songs VALUES (NULL, ?, ?, ?, ?)"
        return self.run(statement, file_id, kind, title, artist).lastrowid or 0

    def delete(self, song_ids: Sequence[int]) -> None:
        """Delete them with their rows in other tables, and any file that has no song left."""
        # Without its digest, a file is read again by the next import, which brings the song back.
        forget_digest = """
            UPDATE files SET stamp = '', digest = x''
            WHERE id = (SELECT file FROM songs WHERE id = ?)"""
        for song_id in song_ids:
            self.run(forget_digest, song_id)
            self.run("DELETE FROM songs WHERE id = ?", song_id)
        self.run("DELETE FROM files WHERE id NOT IN (SELECT file FROM songs)")

    def _select(self, query: str, *values: object) -> dict[int, Song]:
        songs = {}
        try:
            for song_id, title, artist, source, kind in self.run(query, *values):
                address = SongAddress(self.path, song_id, line=0)
                songs[song_id] = stored_song(
                    plain(title), plain(artist), os.fsdecode(source), plain(kind), address
                )
        except TypeError:
            raise damaged(self.path, "a song's title cannot be read") from None
        return songs


class PartTable(Table):
    """A row for each part of each song, with all its notes."""

    def insert(self, song_id: int, parts: Sequence[PartRow]) -> None:
        """They are numbered in this order."""
        for number, part in enumerate(parts):
            self.run("INSERT INTO parts VALUES (?, ?, ?, ?, ?, ?, ?, ?)", song_id, number, *part)

    def summaries(self, song_id: int) -> list[PartSummary]:
        """Those of one song."""
        query = "SELECT number, track, channel, name, length(notes) / ? FROM parts WHERE song = ?"
        return [PartSummary(*row) for row in self.run(query, NOTE_BYTES, song_id)]

    def searchable(self, first_song: int, last_song: int = LAST_SONG) -> Iterator[SongParts]:
        """The parts of these songs, a song at a time. If the user chose a track, only its parts."""
        query = """
            SELECT song, choices, number, track, channel, notes
            FROM parts JOIN songs ON songs.id = song JOIN files ON files.id = file
            WHERE song BETWEEN ? AND ? ORDER BY song, number"""
        rows = self.run(query, first_song, last_song)
        for (song_id, options), own_rows in groupby(rows, itemgetter(0, 1)):
            chosen_track, chosen_channel = self._chosen_track(options)
            parts = {
                number: self.decoded(notes)
                for _, _, number, track, channel, notes in own_rows
                if chosen_track in (None, track) and chosen_channel in (None, channel)
            }
            yield SongParts(song_id, parts)

    def searchable_of(self, song_id: int) -> dict[int, Notes]:
        """Those of one song, or none if it has been removed."""
        return dict(self.searchable(song_id, song_id)).get(song_id, {})

    def _chosen_track(self, options: str) -> tuple[int | None, int | None]:
        try:
            said = json.loads(options)
            return said.get("track"), said.get("channel")
        except (TypeError, ValueError, AttributeError):
            raise damaged(self.path, "a file's record cannot be read") from None
