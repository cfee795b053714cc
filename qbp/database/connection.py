"""The database file: its format, and transactions on it. See docs/database.md."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from qbp.errors import DatabaseError

FORMAT_VERSION = 1
APPLICATION_ID = 0x71627021  # "qbp!"
PATIENCE = 120.0  # s to wait for another process's transaction
_LONG_WAIT = 10.0  # s, after which the user is told why nothing is happening
_WAIT_IN_SQLITE = 0.1  # s at a time, since Ctrl-C is not noticed until SQLite returns
_NEW_FILE = b"S"  # on a FAT disk under macOS, SQLite writes this into a file that it creates

_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE revision (token BLOB NOT NULL);
INSERT INTO revision VALUES (randomblob(16));
CREATE TABLE files (
    id INTEGER PRIMARY KEY, source BLOB NOT NULL UNIQUE,
    stamp TEXT NOT NULL, digest BLOB NOT NULL, choices TEXT NOT NULL);
CREATE TABLE songs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    kind TEXT NOT NULL, title TEXT NOT NULL, artist TEXT NOT NULL);
CREATE INDEX songs_by_file ON songs (file);
CREATE TABLE parts (
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE, number INTEGER NOT NULL,
    track INTEGER NOT NULL, channel INTEGER NOT NULL, program INTEGER NOT NULL,
    name TEXT NOT NULL, velocity INTEGER NOT NULL, notes BLOB NOT NULL,
    PRIMARY KEY (song, number));
CREATE TABLE lines (
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE, number INTEGER NOT NULL,
    part INTEGER, notes BLOB,
    PRIMARY KEY (song, number));
CREATE TABLE segments (
    first_song INTEGER PRIMARY KEY,
    pieces BLOB NOT NULL, pitches BLOB NOT NULL, gaps BLOB NOT NULL);
CREATE TABLE recordings (
    song INTEGER PRIMARY KEY REFERENCES songs ON DELETE CASCADE,
    seconds REAL NOT NULL, peaks BLOB NOT NULL);
CREATE TABLE shelves (
    first_song INTEGER PRIMARY KEY, last_song INTEGER NOT NULL,
    hashes BLOB NOT NULL, ends BLOB NOT NULL, places BLOB NOT NULL)
"""
_RENEW_REVISION = "UPDATE revision SET token = randomblob(16)"
_CAUSES = {
    "SQLITE_NOTADB": "is not a qbp database. It was left as it is.",
    "SQLITE_BUSY": "is locked by another program. Try again when that has finished.",
    "SQLITE_FULL": "cannot grow: the disk is full. What was stored is safe; free some space.",
    "SQLITE_IOERR": "cannot be read or written: the disk is full or failing. Check it and retry.",
    "SQLITE_READONLY": "is read-only, or its folder is.",
    "SQLITE_CANTOPEN": "cannot be opened. Check the path and its permissions.",
}


def damaged(path: Path, cause: object) -> DatabaseError:
    """The error for a file whose content makes no sense."""
    return DatabaseError(
        f"{path} is damaged ({cause}). It was left as it is. Restore a copy, or add the songs "
        "to a new database."
    )


class DatabaseFile:
    """Transactions on the file at `path`. No connection outlives its transaction."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def exists(self) -> bool:
        """Whether anything has been stored yet."""
        return self.path.exists()

    def check_whole(self) -> None:
        """Read every page, so that nothing is written to a file that is damaged somewhere."""
        with self.reading() as connection:
            if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise damaged(self.path, verdict.splitlines()[-1])

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """One unchanging view. A file that does not exist reads as empty, and is not created."""
        if self.exists():
            # Not "ro": after a killed import, the next reader has to roll its journal back.
            with self._connected("rw") as connection:
                connection.execute("BEGIN")
                self._wait_for_lock(connection, "PRAGMA user_version")  # a read takes the lock
                if _is_ours(connection, self.path):
                    yield connection
                    return
        with closing(sqlite3.connect(":memory:")) as blank:
            blank.executescript(_SCHEMA)
            yield blank

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, which is stored whole or not at all. It creates the file if need be."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as cause:
            raise DatabaseError(f"{self.path} cannot be created: {cause.strerror}.") from cause
        with self._connected("rwc") as connection:
            self._wait_for_lock(connection, "BEGIN IMMEDIATE")
            if not _is_ours(connection, self.path):
                for statement in _SCHEMA.split(";"):
                    connection.execute(statement)
            yield connection
            if connection.total_changes:
                connection.execute(_RENEW_REVISION)
            self._wait_for_lock(connection, "COMMIT")

    @contextmanager
    def _connected(self, mode: str) -> Iterator[sqlite3.Connection]:
        path = self.path
        if path.is_dir():
            raise DatabaseError(
                f"{path} is a folder, not a database. `qbp db add` makes one from it."
            )
        try:
            _refuse_foreign(path)
            with closing(_connect(path, f"mode={mode}")) as connection:
                connection.execute("PRAGMA foreign_keys = ON")
                connection.execute("PRAGMA trusted_schema = OFF")
                yield connection
        except (sqlite3.DatabaseError, UnicodeDecodeError) as cause:
            if explanation := _CAUSES.get(_error_name(cause)):
                raise DatabaseError(f"{path} {explanation}") from cause
            raise damaged(path, cause) from cause

    def _wait_for_lock(self, connection: sqlite3.Connection, statement: str) -> None:
        """Try a statement that needs a lock until no other process is in its way."""
        began, has_said = time.monotonic(), False
        while True:
            try:
                connection.execute(statement).fetchall()
                return
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - began
                if _error_name(error) != "SQLITE_BUSY" or waited > PATIENCE:
                    raise
            if waited > _LONG_WAIT and not has_said:
                has_said = True
                logging.getLogger("qbp").info(f"Waiting for another program to unlock {self.path}.")


class DatabaseInMemory(DatabaseFile):
    """A database that no change on disk can reach. Messages call it `path`."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._lock = threading.RLock()
        self._connection = sqlite3.connect(
            ":memory:", isolation_level=None, check_same_thread=False
        )
        self._connection.executescript(f"PRAGMA foreign_keys = ON; {_SCHEMA}")

    def exists(self) -> bool:
        """Always."""
        return True

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Threads take turns."""
        with self._lock:
            yield self._connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, which is stored whole or not at all."""
        with self._lock, self._connection as connection:
            connection.execute("BEGIN")
            yield connection
            connection.execute(_RENEW_REVISION)

    def load(self, path: Path) -> None:
        """Become a copy of that file. Raises `sqlite3.Error` if it cannot."""
        with self._lock, closing(_connect(path, "mode=ro&immutable=1")) as source:
            source.backup(self._connection)

    def save(self, path: Path) -> None:
        """Copy it to a new file. Raises `sqlite3.Error` if it cannot."""
        with self._lock, closing(_connect(path, "mode=rwc")) as target:
            self._connection.backup(target)

    def __del__(self) -> None:
        self._connection.close()


def sqlite_address(uri: str) -> str:
    """A file's URI as SQLite takes it. It refuses a host, so a share's server joins the path.

    >>> sqlite_address("file://nas/music/songs.qbp"), sqlite_address("file:///C:/songs.qbp")
    ('file:////nas/music/songs.qbp', 'file:///C:/songs.qbp')
    """
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _connect(path: Path, parameters: str) -> sqlite3.Connection:
    address = f"{sqlite_address(path.as_uri())}?{parameters}"
    return sqlite3.connect(address, timeout=_WAIT_IN_SQLITE, isolation_level=None, uri=True)


def _error_name(error: Exception) -> str:
    """Without its detail: SQLITE_IOERR for SQLITE_IOERR_WRITE."""
    return "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])


def _refuse_foreign(path: Path) -> None:
    """Merely opening another program's database could make SQLite rewrite it from its journal."""
    with suppress(OSError):
        if path.stat().st_size == len(_NEW_FILE) and path.read_bytes() != _NEW_FILE:
            raise DatabaseError(f"{path} {_CAUSES['SQLITE_NOTADB']}")
    with suppress(sqlite3.DatabaseError), closing(_connect(path, "mode=ro&immutable=1")) as link:
        query = "SELECT * FROM pragma_page_count, pragma_application_id"
        pages, application = link.execute(query).fetchone()
        if pages and application != APPLICATION_ID:
            raise DatabaseError(f"{path} {_CAUSES['SQLITE_NOTADB']}")


def _is_ours(connection: sqlite3.Connection, path: Path) -> bool:
    """True for a qbp database and false for an empty file. Anything else is refused."""
    application, version = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if application != APPLICATION_ID:
        if path.stat().st_size > len(_NEW_FILE):
            raise DatabaseError(f"{path} {_CAUSES['SQLITE_NOTADB']}")
        return False
    if version > FORMAT_VERSION:
        raise DatabaseError(
            f"{path} has format {version}, and this qbp reads up to {FORMAT_VERSION}. Upgrade qbp."
        )
    if connection.execute(
        "SELECT 1 FROM sqlite_master WHERE type IN ('view', 'trigger')"
    ).fetchone():
        raise damaged(path, "it holds SQL code, which qbp does not run")
    return True
