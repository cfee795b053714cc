"""The `Database` class."""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from qbp.database.connection import FORMAT_VERSION, DatabaseFile, damaged
from qbp.database.packing import unpack
from qbp.errors import DatabaseError, OptionError
from qbp.notes import Notes
from qbp.results import ImportReport, Song, StoredPart
from qbp.sources import FilePath
from qbp.text import check_encoding, plain

if TYPE_CHECKING:
    from qbp.database.shelves import Shelf
    from qbp.match.index import MelodyIndex

_SONGS = "SELECT songs.id, title, artist, source, kind FROM songs JOIN files ON files.id = file"
# A line that is the whole of its part has no notes of its own.
_LINES = "lines LEFT JOIN parts ON parts.song = lines.song AND parts.number = lines.part"
_NOTES = "coalesce(lines.notes, parts.notes)"
_COUNT = "coalesce(length(lines.notes), length(parts.notes)) / 9"


class Indexes(NamedTuple):
    """All that a search reads of a database."""

    melodies: "MelodyIndex"
    shelves: "list[Shelf]"


class Database:
    """A collection of songs in one SQLite file, which is created by the first `add`.

    Without a path, it is the user's own, in the platform's data folder. It holds no open file,
    so it needs no closing, and threads may share it. Iterating gives each `Song`.

    >>> len(Database.builtin()) >= 150
    True
    """

    def __init__(self, path: FilePath | None = None) -> None:
        if path is None:
            import platformdirs

            path = platformdirs.user_data_path("qbp", appauthor=False) / "songs.qbp"
        self._open(DatabaseFile(Path(os.path.abspath(os.path.expanduser(path)))))

    def _open(self, file: DatabaseFile) -> None:
        self.path, self._file = file.path, file
        self._cached: tuple[bytes, Indexes] | None = None
        self._lock = threading.Lock()
        with self._file.reading():
            pass  # refuses another program's file at once

    @staticmethod
    def builtin() -> "Database":
        """The tunes that come with qbp. Search it, but add your own songs to another."""
        from qbp.database.builtin import builtin_database

        return builtin_database()

    def add(
        self,
        *paths: FilePath | Iterable[FilePath],
        track: int | Literal["auto"] | None = None,
        channel: int | None = None,
        encoding: str | None = None,
        progress: Callable[[int, int], object] | None = None,
        executor: Executor | None = None,
    ) -> ImportReport:
        """Import MIDI, ABC, MusicXML and sound files, and folders and zips of them.

        A file that cannot be used is skipped, and the report says why. Options that were given
        for a file hold when it is added again.

        Args:
            paths: Titles come from any `titles.csv` in or beside them.
            track: Search only this track, counted from 0. "auto" lets qbp choose again.
            channel: And only this channel of it, counted from 0.
            encoding: The code page of any text that is not Unicode, such as "cp1251".
            progress: Called with the number of files done, and their total.
            executor: Reads the files. By default, a long import uses this machine's cores.
        """
        from qbp.database.importing import import_files

        listed = [
            p for item in paths for p in ([item] if isinstance(item, str | os.PathLike) else item)
        ]
        for path in listed:
            if not os.path.lexists(path):
                raise DatabaseError(f"{path} does not exist. Check the path.")
        check_encoding(encoding)
        said: dict[str, Any] = {"encoding": encoding} if encoding else {}
        if isinstance(track, int):
            said |= {"track": track, "channel": channel}
        elif channel is not None or track not in (None, "auto"):
            raise OptionError('A track is a number or "auto", and a channel needs its track.')
        elif track:
            said |= {"track": None, "channel": None}
        return import_files(self._file, listed, said, progress, executor)

    def parts(self, which: FilePath | Song) -> list[StoredPart]:
        """The parts of a song, named as for `remove`, and which of them are searched."""
        self._require()
        found = []
        with self._file.reading() as connection:
            songs, run = self._songs(connection), connection.execute
            for number in self._named(songs, which):
                song, lines = (
                    songs[number],
                    f"SELECT part, {_COUNT} FROM {_LINES} WHERE lines.song = ?",
                )
                kept = run(lines, [number]).fetchall()
                query = "SELECT number, track, channel, name, length(notes) / 9 FROM parts"
                found += [
                    StoredPart(song, track, channel, name, notes, part in dict(kept))
                    for part, track, channel, name, notes in run(
                        f"{query} WHERE song = ?", [number]
                    )
                ]
                found += [
                    StoredPart(song, None, None, "", n, True) for part, n in kept if part is None
                ]
        return found

    def melody(self, which: FilePath | Song) -> Notes:
        """The tune of a song, named as for `remove`. For a `Match`, the whole line that matched.

        A recording has no notes.

        >>> Database.builtin().melody("Ode to Joy").pitches[:4]
        array([66., 66., 67., 69.])
        """
        self._require()
        if isinstance(which, Song) and which._place and which._place[0] == self.path:
            stored = self._lines([which._place[1:]])[0]
            if stored and stored[0].source == which.source:
                return stored[1]
        with self._file.reading() as connection:
            number = self._named(self._songs(connection), which)[0]
        stored = self._lines([(number, 0)])[0]
        return stored[1] if stored else Notes([], [], [])

    def remove(self, *which: FilePath | Song) -> list[Song]:
        """Remove songs, each named by its file, a folder above that, its title, or itself.

        Returns them. If one names nothing, or is a title that songs share, nothing is removed.
        """
        from qbp.database.segments import update_indexes

        self._require()
        self._file.check_whole()
        with self._file.writing() as connection:
            songs = self._songs(connection)
            doomed = {
                number: songs[number] for name in which for number in self._named(songs, name)
            }
            for number in doomed:
                # Forgetting the digest lets the file's other songs stay, and this one come back.
                forget = "UPDATE files SET stamp = '', digest = x'' WHERE id ="
                connection.execute(f"{forget} (SELECT file FROM songs WHERE id = ?)", [number])
                connection.execute("DELETE FROM songs WHERE id = ?", [number])
            connection.execute("DELETE FROM files WHERE id NOT IN (SELECT file FROM songs)")
            update_indexes(connection, self.path, list(doomed))
        return list(doomed.values())

    def info(self) -> dict[str, Any]:
        """Its `path`, `format` and size in `bytes`, and its `songs`, `lines` and `notes`.

        Of the songs, so many are `recordings`, which last `hours` in all.
        """
        with self._file.reading() as connection:
            query = f"SELECT (SELECT count(*) FROM songs), count(*), total({_COUNT}) FROM {_LINES}"
            counts = map(int, connection.execute(query).fetchone())
            query = "SELECT count(*), total(seconds) / 3600 FROM recordings"
            sound = dict(
                zip(("recordings", "hours"), connection.execute(query).fetchone(), strict=True)
            )
        size = self.path.stat().st_size if self.path.exists() else 0
        facts = {"path": str(self.path), "format": FORMAT_VERSION, "bytes": size}
        return facts | dict(zip(("songs", "lines", "notes"), counts, strict=True)) | sound

    def __iter__(self) -> Iterator[Song]:
        with self._file.reading() as connection:
            return iter(self._songs(connection).values())

    def __len__(self) -> int:
        with self._file.reading() as connection:
            return int(connection.execute("SELECT count(*) FROM songs").fetchone()[0])

    def __repr__(self) -> str:
        return f"Database({str(self.path)!r})"

    def __reduce__(self) -> tuple[Callable[[Path], "Database"], tuple[Path]]:
        return shared_database, (self.path,)

    def _require(self) -> None:
        if not self._file.exists():
            raise DatabaseError(f"{self.path} does not exist. Check the path, or add songs to it.")

    def _indexes(self) -> Indexes:
        """The arrays to search, which are kept until the file changes."""
        from qbp.database.segments import load_index

        with self._lock, self._file.reading() as connection:
            token = connection.execute("SELECT max(token) FROM revision").fetchone()[0]
            if not self._cached or self._cached[0] != token:
                self._cached = None  # frees the old one first
                shelves = []
                if connection.execute("SELECT 1 FROM shelves").fetchone():
                    from qbp.database.shelves import load_shelves

                    shelves = load_shelves(connection, self.path)
                self._cached = token, Indexes(load_index(connection, self.path), shelves)
            return self._cached[1]

    def _song_numbers(self) -> list[int]:
        with self._file.reading() as connection:
            query = "SELECT song FROM lines WHERE number = 0 ORDER BY song"
            return [number for (number,) in connection.execute(query)]

    def _lines(self, keys: Iterable[tuple[int, int]]) -> list[tuple[Song, Notes] | None]:
        """Each (song, line), or `None` if it was removed during the search."""
        found: list[tuple[Song, Notes] | None] = []
        with self._file.reading() as connection:
            for song, line in keys:
                named = self._songs(connection, "WHERE songs.id = ?", song)
                query = f"SELECT {_NOTES} FROM {_LINES} WHERE lines.song = ? AND lines.number = ?"
                row = connection.execute(query, [song, line]).fetchone()
                if row and named:
                    placed = replace(named[song], _place=(self.path, song, line))
                    found.append((placed, self._notes(row[0])))
                else:
                    found.append(None)
        return found

    def _notes(self, data: bytes) -> Notes:
        try:
            return unpack(data)
        except (TypeError, ValueError):
            raise damaged(self.path, "a song's notes cannot be read") from None

    def _songs(
        self, connection: sqlite3.Connection, where: str = "", *values: int
    ) -> dict[int, Song]:
        rows = connection.execute(f"{_SONGS} {where} ORDER BY songs.id", values)
        try:
            return {
                number: Song(
                    plain(title),
                    plain(artist),
                    os.fsdecode(source),
                    plain(kind),
                    _place=(self.path, number, 0),
                )
                for number, title, artist, source, kind in rows
            }
        except TypeError:
            raise damaged(self.path, "a song's title cannot be read") from None

    def _named(self, songs: dict[int, Song], name: FilePath | Song) -> list[int]:
        if isinstance(name, Song):
            same = name.source, name.title
            numbers = [n for n, song in songs.items() if (song.source, song.title) == same]
        else:
            text = os.fspath(name)
            below = os.path.join(os.path.realpath(text), "") if text else "\0"
            numbers = [n for n, song in songs.items() if (song.source + os.sep).startswith(below)]
            if not numbers:
                numbers = [
                    number
                    for number, song in songs.items()
                    if text.casefold() in (song.title.casefold(), Path(song.source).name.casefold())
                ]
                if len(sources := {songs[number].source for number in numbers}) > 1:
                    raise DatabaseError(
                        f"{len(sources)} songs are called {text!r}. Name one by its path, "
                        f"such as {min(sources)}."
                    )
        if not numbers:
            raise DatabaseError(f"{self.path} has no song {str(name)!r}. See `qbp db list`.")
        return numbers


@lru_cache(maxsize=16)
def shared_database(path: Path) -> Database:
    """So that a worker, or a search by path, does not load the same index for each query."""
    return Database(path)
