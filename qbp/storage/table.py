"""What the classes of all the tables share."""

import sqlite3
from pathlib import Path
from typing import Any

from qbp.notes import Notes
from qbp.storage.connections import damaged
from qbp.storage.note_records import decode_notes

LAST_SONG = 2**62  # above every song's id, for a range that has no end


class Table:
    """One table of the database at `path`, during one transaction."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self.connection = connection
        self.path = path

    def run(self, statement: str, *values: object) -> sqlite3.Cursor:
        """Execute a statement, with a value for each of its `?`."""
        return self.connection.execute(statement, values)

    def value(self, query: str, *values: object) -> Any:
        """The first column of a query's first row, or `None` if it has no row."""
        row = self.connection.execute(query, values).fetchone()
        return row[0] if row else None

    def decoded(self, data: bytes) -> Notes:
        """The notes in a column that holds them."""
        try:
            return decode_notes(data)
        except (TypeError, ValueError):
            raise damaged(self.path, "a song's notes cannot be read") from None
