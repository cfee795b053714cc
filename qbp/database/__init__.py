"""One SQLite file of songs, and importing into it."""

from qbp.database.collection import Database

__all__ = ["Database"]
