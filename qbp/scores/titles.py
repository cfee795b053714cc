"""Titles: from a `titles.csv`, or else from a file's name."""

from pathlib import PurePath

from qbp.tables import read_table
from qbp.text import plain

TITLES_FILE = "titles.csv"


def read_titles(data: bytes, name: str) -> tuple[dict[str, tuple[str, str]], list[str]]:
    """The (title, artist) of each file that the table names, and any warnings."""
    table = read_table(data, name, ["file", "title"], ["artist"])
    titles = {
        row["file"]: (plain(row["title"]), plain(row["artist"])) for row in table.rows.values()
    }
    return titles, table.warnings


def title_from_name(path: str) -> str:
    """A file's name, made readable.

    >>> title_from_name("tunes/Danny_Boy.MID")
    'Danny Boy'
    """
    return plain(PurePath(path).stem.replace("_", " ")) or "Untitled"
