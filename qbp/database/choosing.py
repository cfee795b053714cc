"""Which databases a search means."""

import os
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

from qbp.database.collection import Database
from qbp.sources import FilePath

Databases: TypeAlias = Database | FilePath | Iterable[Database | FilePath] | None


def databases_to_search(db: Databases) -> list[Database]:
    """Those named, each once, which must exist. `None` is the built-in tunes and the user's own."""
    if db is None:
        own = Database().path
        return [Database.builtin(), *([_kept_open(own)] if own.exists() else [])]
    chosen = {}
    for item in [db] if isinstance(db, Database | str | os.PathLike) else db:
        database = item if isinstance(item, Database) else _kept_open(Database(item).path)
        database._require()
        chosen[database.path] = database
    return list(chosen.values())


@lru_cache(maxsize=8)
def _kept_open(path: Path) -> Database:
    """So that searching by path does not load the same index again for each query."""
    return Database(path)
