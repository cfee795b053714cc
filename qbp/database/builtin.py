"""The built-in tunes, as a database.

It is held in memory, so that nothing that happens to the cache can reach a running program. A
copy in the user's cache folder spares later runs the import. That copy is used only if it is, byte
for byte, what was written.
"""

import hashlib
import os
import sqlite3
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from qbp.database.collection import Database
from qbp.database.connection import DatabaseFile, DatabaseInMemory
from qbp.errors import DatabaseError
from qbp.files import replace_file

_PACKAGE = Path(os.path.realpath(__file__)).parents[1]
# A wheel has the folder inside the package, and a checkout has it alongside.
TUNES = _PACKAGE / "midi_db" if (_PACKAGE / "midi_db").is_dir() else _PACKAGE.parent / "midi_db"
# The code and the weights that decide what an import stores.
_IMPORTER = "*.py", "scores/*.*", "database/*.py", "match/index.py", "match/features.py"
_opening = threading.Lock()


class _BuiltinDatabase(Database):
    def __init__(self, memory: DatabaseInMemory) -> None:
        self._open(memory)

    def __reduce__(self) -> tuple[Callable[..., Database], tuple[Any, ...]]:
        return builtin_database, ()  # a worker has its own


def builtin_database() -> Database:
    """The same one, throughout a process."""
    with _opening:
        return _loaded_or_imported()


@cache
def _loaded_or_imported() -> Database:
    folder = platformdirs.user_cache_path("qbp", appauthor=False)
    memory = DatabaseInMemory(folder.absolute() / f"builtin-{_digest_of_sources()}.qbp")
    database = _BuiltinDatabase(memory)
    if not _load_copy(memory):
        report = database.add(sorted(TUNES.glob("*.mid")))
        if report.skipped or not report.added:
            cause = next(iter(report.skipped.values()), f"{TUNES} is empty.")
            raise DatabaseError(f"The built-in tunes cannot be read: {cause} Install qbp again.")
        with suppress(OSError, sqlite3.Error):  # the next run will import them again
            _delete_old_copies(folder)
            _save_copy(memory)
    return database


def _digest_of_sources() -> str:
    files = [*TUNES.glob("*.*"), *(file for part in _IMPORTER for file in _PACKAGE.glob(part))]
    digest = hashlib.sha256()
    for file in sorted(map(os.fsencode, files)):
        with open(file, "rb") as opened:
            digest.update(file + opened.read())
    return digest.hexdigest()[:16]


def _load_copy(memory: DatabaseInMemory) -> bool:
    """Whether there was a sound one."""
    with suppress(OSError, sqlite3.Error):
        if _checksum_file(memory.path).read_bytes() == _checksum(memory.path):
            memory.load(memory.path)
            return True
    return False


def _save_copy(memory: DatabaseInMemory) -> None:
    memory.path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=memory.path.parent) as folder:
        draft = Path(folder, memory.path.name)
        memory.save(draft)
        replace_file(_checksum_file(memory.path), _checksum(draft))
        os.replace(draft, memory.path)


def _delete_old_copies(folder: Path) -> None:
    """All but those of other installations that are still there."""
    for copy in folder.glob("builtin-*.qbp"):
        origin = _origin(copy)
        if origin is None or origin == TUNES or not origin.is_dir():
            with suppress(OSError):
                _checksum_file(copy).unlink(missing_ok=True)
                copy.unlink()


def _origin(copy: Path) -> Path | None:
    """The folder that its tunes came from, if it can still tell."""
    with suppress(DatabaseError, TypeError), DatabaseFile(copy).reading() as connection:
        for (source,) in connection.execute("SELECT source FROM files LIMIT 1"):
            return Path(os.fsdecode(source)).parent
    return None


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


def _checksum_file(copy: Path) -> Path:
    return copy.with_suffix(".sha256")
