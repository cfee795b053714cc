"""The database file: its format, and transactions on it. See docs/database.md."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from qbp.errors import DatabaseError

FORMAT_VERSION = 1
APPLICATION_ID = 0x71627021  # "qbp!"
PATIENCE = 120.0  # s to wait for another process's transaction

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


def check_whole(path: Path) -> None:
    """Read every page, so that nothing is written to a file that is damaged somewhere."""
    with reading(path) as connection:
        if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise damaged(path, verdict.splitlines()[-1])


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One unchanging view. A file that does not exist yet reads as empty, and is not created."""
    # Not "ro": after a killed import, the next reader has to roll its journal back.
    with _connected(path, "rw" if path.exists() else "memory") as connection:
        connection.execute("BEGIN")
        if _is_ours(connection, path):
            yield connection
            return
    with closing(sqlite3.connect(":memory:")) as blank:
        blank.executescript(_SCHEMA)
        yield blank


@contextmanager
def writing(path: Path) -> Iterator[sqlite3.Connection]:
    """One transaction, which is stored whole or not at all. It creates the file if need be."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as cause:
        raise DatabaseError(f"{path} cannot be created: {cause.strerror}.") from cause
    with _connected(path, "rwc") as connection:
        connection.execute("BEGIN IMMEDIATE")
        if not _is_ours(connection, path):
            for statement in _SCHEMA.split(";"):
                connection.execute(statement)
        yield connection
        if connection.total_changes:
            connection.execute("UPDATE revision SET token = randomblob(16)")
        connection.execute("COMMIT")


@contextmanager
def _connected(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    if path.is_dir():
        raise DatabaseError(f"{path} is a folder, not a database. `qbp db add` makes one from it.")
    try:
        _refuse_foreign(path)
        address = f"{path.as_uri()}?mode={mode}"
        with closing(sqlite3.connect(address, PATIENCE, isolation_level=None, uri=True)) as link:
            link.execute("PRAGMA foreign_keys = ON")
            link.execute("PRAGMA trusted_schema = OFF")
            yield link
    except (sqlite3.DatabaseError, UnicodeDecodeError) as cause:
        code = "_".join(getattr(cause, "sqlite_errorname", "").split("_")[:2])
        if code in _CAUSES:
            raise DatabaseError(f"{path} {_CAUSES[code]}") from cause
        raise damaged(path, cause) from cause


def _refuse_foreign(path: Path) -> None:
    """Merely opening another program's database could make SQLite rewrite it from its journal."""
    with (
        suppress(sqlite3.DatabaseError),
        closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable=1", uri=True)) as link,
    ):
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
        if path.exists() and path.stat().st_size:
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
