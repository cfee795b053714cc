"""Which databases a search means."""

import os
from collections.abc import Iterable
from typing import TypeAlias

from qbp.database.collection import Database, shared_database
from qbp.sources import FilePath

Databases: TypeAlias = Database | FilePath | Iterable[Database | FilePath] | None


def databases_to_search(db: Databases) -> list[Database]:
    """Those named, each once, which must exist. `None` is the built-in tunes and the user's own."""
    if db is None:
        own = Database().path
        return [Database.builtin(), *([shared_database(own)] if own.exists() else [])]
    chosen = {}
    for item in [db] if isinstance(db, Database | str | os.PathLike) else db:
        database = item if isinstance(item, Database) else shared_database(Database(item).path)
        database._require()
        chosen[database.path] = database
    return list(chosen.values())
