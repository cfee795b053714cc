"""Which databases a search means."""

import os
from collections.abc import Iterable
from typing import TypeAlias

from qbp.database.handle import Database, shared_database, store_of
from qbp.sources import FilePath

Databases: TypeAlias = Database | FilePath | Iterable[Database | FilePath] | None


def databases_to_search(db: Databases) -> list[Database]:
    """Those named, each once, which must exist. `None` is the built-in tunes and the user's own."""
    if db is None:
        own = Database().path
        return [Database.builtin(), shared_database(own)] if own.exists() else [Database.builtin()]
    named = [db] if isinstance(db, Database | str | os.PathLike) else db
    by_path = {}
    for item in named:
        database = item if isinstance(item, Database) else shared_database(Database(item).path)
        store_of(database).require()
        by_path[database.path] = database
    return list(by_path.values())
