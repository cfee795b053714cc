"""Importing files, in batches that are each stored whole or not at all."""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from itertools import chain
from typing import Any

from qbp.batches import here_or_in_processes, in_order
from qbp.database.connection import DatabaseFile, damaged
from qbp.database.finding import Entry, find_entries, release_archives
from qbp.database.labelling import find_labels
from qbp.database.packing import unpack
from qbp.database.preparing import Choices, Prepared, prepare_all
from qbp.database.segments import update_indexes
from qbp.match.index import MelodyIndex
from qbp.results import ImportReport
from qbp.scores.titles import Label
from qbp.sources import FilePath

JOB_FILES = 10  # sent to a worker at once
BATCH_FILES = 200  # fewer spends the time on commits; more keeps searches waiting
BATCH_SECONDS = 2.0  # the most work that a kill can cost
MUCH_SOUND = 16 * 2**20  # bytes, which are worth starting processes for
_INDEXED_AT_ONCE = 500  # lines

Progress = Callable[[int, int], object]


def import_files(
    database: DatabaseFile,
    sources: Iterable[FilePath],
    said: dict[str, Any],
    progress: Progress | None,
    executor: Executor | None,
) -> ImportReport:
    """Add `sources` to the database. `said` holds the fields of `Choices` given now."""
    report = ImportReport()
    try:
        entries, tables = find_entries(sources, report)
        labels = find_labels(entries, tables, said.get("encoding"), report)
        jobs = list(_outdated(database, entries, labels, said, report))
        done = len(entries) - len(jobs)
        if jobs:
            database.check_whole()
        batch, began = [], time.monotonic()
        for number, file in enumerate(_read(jobs, executor), 1):
            batch.append(file)
            if (
                len(batch) == BATCH_FILES
                or number == len(jobs)
                or time.monotonic() - began > BATCH_SECONDS
            ):
                store_batch(database, batch, report)
                batch, began = [], time.monotonic()
            if progress:
                progress(done + number, len(entries))
    finally:
        release_archives()
    return report


def _read(jobs: list[tuple[Entry, Choices]], executor: Executor | None) -> Iterator[Prepared]:
    """The scores, several to a job, and then the sound, which takes a thousand times as long."""
    scores = [job for job in jobs if not job[0].named_as_sound]
    sounds = [[job] for job in jobs if job[0].named_as_sound]
    much_sound = len(sounds) > 1 and sum(job[0][0].size for job in sounds) > MUCH_SOUND
    shares = [scores[first : first + JOB_FILES] for first in range(0, len(scores), JOB_FILES)]
    for work, long in ((shares, False), (sounds, much_sound)):
        yield from chain.from_iterable(
            in_order(prepare_all, work, executor)
            if executor
            else here_or_in_processes(prepare_all, work, long)
        )


def _outdated(
    database: DatabaseFile,
    entries: list[Entry],
    labels: dict[str, Label],
    said: dict[str, Any],
    report: ImportReport,
) -> Iterator[tuple[Entry, Choices]]:
    for first in range(0, len(entries), 10 * BATCH_FILES):
        batch = entries[first : first + 10 * BATCH_FILES]
        with database.reading() as connection:
            rows = [_stored(connection, entry) for entry in batch]
        for entry, row in zip(batch, rows, strict=True):
            try:
                before = Choices(**json.loads(row[2])) if row else Choices()
            except (TypeError, ValueError):
                raise damaged(database.path, "a file's record cannot be read") from None
            title, artist = labels.get(entry.source, (before.title, before.artist))
            choices = replace(before, title=title, artist=artist, **said)
            if row and row[0] == entry.stamp and choices == before:
                report.unchanged.append(entry.source)
            else:
                yield entry, choices


def _stored(connection: sqlite3.Connection, entry: Entry) -> tuple[str, bytes, str] | None:
    query = "SELECT stamp, digest, choices FROM files WHERE source = ?"
    return connection.execute(query, [os.fsencode(entry.source)]).fetchone()


def store_batch(database: DatabaseFile, batch: list[Prepared], report: ImportReport) -> None:
    report.skipped |= {file.entry.source: file.problem for file in batch if file.problem}
    report.warnings += [file.warning for file in batch if file.warning]
    if usable := [file for file in batch if not file.problem]:
        with database.writing() as connection:
            replaced: list[int] = []
            lines = [line for file in usable for line in _store(connection, file, replaced, report)]
            update_indexes(connection, database.path, replaced, _indexed(lines))


def _indexed(lines: list[tuple[int, int, bytes]]) -> MelodyIndex:
    """A few lines at a time, since unpacked notes take twelve times the room of indexed ones."""
    indexes = []
    for first in range(0, len(lines) + 1, _INDEXED_AT_ONCE):
        few = lines[first : first + _INDEXED_AT_ONCE]
        indexes.append(MelodyIndex.build((song, line, unpack(notes)) for song, line, notes in few))
    return MelodyIndex.join(indexes, renumber=False)


def _store(
    connection: sqlite3.Connection, file: Prepared, replaced: list[int], report: ImportReport
) -> list[tuple[int, int, bytes]]:
    """Returns the new (song, line, notes), and adds the songs that they replace to `replaced`."""
    entry, run = file.entry, connection.execute
    source, choices = os.fsencode(entry.source), file.choices.to_json()
    row = _stored(connection, entry)  # again, since another import may have got here first
    if row and row[1:] == (file.digest, choices):
        run("UPDATE files SET stamp = ? WHERE source = ?", [entry.stamp, source])
        report.unchanged.append(entry.source)
        return []
    if row:
        query = "SELECT songs.id FROM songs JOIN files ON files.id = file WHERE source = ?"
        replaced += [number for (number,) in run(query, [source])]
        run("DELETE FROM files WHERE source = ?", [source])
    values = source, entry.stamp, file.digest, choices
    file_id, lines = run("INSERT INTO files VALUES (NULL, ?, ?, ?, ?)", values).lastrowid, []
    for song in file.songs:
        names = file_id, song.title, song.artist
        song_id = run("INSERT INTO songs VALUES (NULL, ?, 'melody', ?, ?)", names).lastrowid or 0
        for number, details in enumerate(song.parts):
            run("INSERT INTO parts VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (song_id, number, *details))
        for number, (part, notes) in enumerate(song.lines):
            own = None if part is not None and notes == song.parts[part][-1] else notes
            run("INSERT INTO lines VALUES (?, ?, ?, ?)", (song_id, number, part, own))
            lines.append((song_id, number, notes))
    if sound := file.recording:
        names = file_id, sound.title, sound.artist
        song_id = run("INSERT INTO songs VALUES (NULL, ?, 'recording', ?, ?)", names).lastrowid or 0
        run("INSERT INTO recordings VALUES (?, ?, ?)", (song_id, sound.seconds, sound.peaks))
    (report.replaced if row else report.added).append(entry.source)
    return lines
