"""The built-in tunes, imported once into a database in the user's cache folder."""

import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

from qbp.database.collection import Database
from qbp.database.connection import FORMAT_VERSION
from qbp.errors import DatabaseError

_PACKAGE = Path(__file__).parents[1]
# A wheel has the folder inside the package, and a checkout has it alongside.
TUNES = _PACKAGE / "midi_db" if (_PACKAGE / "midi_db").is_dir() else _PACKAGE.parent / "midi_db"


@cache
def builtin_database() -> Database:
    """The cached database. It is made again if it is missing, damaged or out of date."""
    files = [
        *sorted(TUNES.glob("*.*")),
        *sorted(_PACKAGE.glob("scores/*.*")),
        _PACKAGE / "database/connection.py",
    ]
    state = repr([FORMAT_VERSION, *((file, file.stat().st_mtime_ns) for file in files)])
    name = f"builtin-{hashlib.sha256(state.encode()).hexdigest()[:16]}.qbp"
    try:
        return _opened(platformdirs.user_cache_path("qbp", appauthor=False) / name)
    except (OSError, DatabaseError):
        folder = tempfile.mkdtemp(prefix="qbp-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return _opened(Path(folder, name))


def _opened(path: Path) -> Database:
    try:
        if len(database := Database(path)):
            return database
    except DatabaseError:
        pass
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Database(Path(folder, path.name))
        draft.add(sorted(TUNES.glob("*.mid")))
        os.replace(draft.path, path)
    return Database(path)
