"""Importing files, in batches that are each stored whole or not at all."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from qbp.database.connection import reading, writing
from qbp.database.finding import Entry, find_entries
from qbp.database.packing import pack
from qbp.errors import QbpError, ScoreError
from qbp.results import ImportReport
from qbp.scores.lines import FEWEST_NOTES, choose_lines
from qbp.scores.reading import parse_scores, score_bytes
from qbp.scores.song import Score
from qbp.scores.titles import title_from_name
from qbp.sources import FilePath

BATCH_FILES = 200  # fewer spends the time on commits; more keeps searches waiting

Progress = Callable[[int, int], object]


@dataclass(frozen=True)
class PackedSong:
    """The rows of one song."""

    title: str
    artist: str
    parts: list[tuple[int, int, int, str, int, bytes]]
    lines: list[tuple[int | None, bytes]]


@dataclass(frozen=True)
class Prepared:
    """A file that has been read, or the reason that it could not be."""

    entry: Entry
    digest: bytes = b""
    songs: tuple[PackedSong, ...] = ()
    problem: str = ""


def import_files(
    path: Path, sources: Iterable[FilePath], progress: Progress | None
) -> ImportReport:
    """Add `sources` to the database at `path`."""
    report = ImportReport()
    entries = find_entries(sources, report)
    for first in range(0, len(entries), BATCH_FILES):
        prepared = []
        batch = entries[first : first + BATCH_FILES]
        with reading(path) as connection:
            stored = [_stored(connection, entry) for entry in batch]
        for done, (entry, row) in enumerate(zip(batch, stored, strict=True), first + 1):
            if row and (row[0], row[2]) == (entry.stamp, json.dumps(entry.label)):
                report.unchanged.append(entry.source)
            elif (file := prepare(entry)).problem:
                report.skipped[entry.source] = file.problem
            else:
                prepared.append(file)
            if progress:
                progress(done, len(entries))
        if prepared:
            with writing(path) as connection:
                for file in prepared:
                    _store(connection, file, report)
    return report


def prepare(entry: Entry) -> Prepared:
    """Read one file, and choose its lines."""
    try:
        data = score_bytes(entry.source)
        songs = [_packed(score, entry) for score in parse_scores(data, entry.source)]
        if not any(song.lines for song in songs):
            raise ScoreError(f"{entry.source} has no line of {FEWEST_NOTES} notes or more.")
    except QbpError as error:
        return Prepared(entry, problem=str(error))
    return Prepared(entry, hashlib.sha256(data).digest(), tuple(s for s in songs if s.lines))


def _packed(score: Score, entry: Entry) -> PackedSong:
    title, artist = entry.label
    return PackedSong(
        title or score.title or title_from_name(entry.source),
        artist or score.artist,
        [(p.track, p.channel, p.program, p.name, p.velocity, pack(p.notes)) for p in score.parts],
        [(part, pack(line)) for part, line in choose_lines(score.parts)],
    )


def _stored(connection: sqlite3.Connection, entry: Entry) -> tuple[str, bytes, str] | None:
    query = "SELECT stamp, digest, label FROM files WHERE source = ?"
    return connection.execute(query, [os.fsencode(entry.source)]).fetchone()


def _store(connection: sqlite3.Connection, file: Prepared, report: ImportReport) -> None:
    entry, run = file.entry, connection.execute
    source, label = os.fsencode(entry.source), json.dumps(entry.label)
    row = _stored(connection, entry)  # again, since another import may have got here first
    if row and row[1:] == (file.digest, label):
        run("UPDATE files SET stamp = ? WHERE source = ?", [entry.stamp, source])
        report.unchanged.append(entry.source)
        return
    run("DELETE FROM files WHERE source = ?", [source])
    values = source, entry.stamp, file.digest, label
    file_id = run("INSERT INTO files VALUES (NULL, ?, ?, ?, ?)", values).lastrowid
    for song in file.songs:
        names = file_id, song.title, song.artist
        song_id = run("INSERT INTO songs VALUES (NULL, ?, 'melody', ?, ?)", names).lastrowid
        connection.executemany(
            "INSERT INTO parts VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            [(song_id, number, *part) for number, part in enumerate(song.parts)],
        )
        connection.executemany(
            "INSERT INTO lines VALUES (?, ?, ?, ?)",
            [(song_id, number, *line) for number, line in enumerate(song.lines)],
        )
    (report.replaced if row else report.added).append(entry.source)
