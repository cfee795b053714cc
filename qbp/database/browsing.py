"""Looking songs up by their words or their place, without reading them all into memory."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from qbp.database.collection import Database
from qbp.results import Song

_LETTERS = str.maketrans("’‘øłđ", "''old")  # those that Unicode does not take apart


def loosely(text: object) -> str:
    """Without case or accents, as people search.

    >>> loosely("Für Élise’s")
    "fur elise's"
    """
    lowered = str(text).casefold()
    if lowered.isascii():
        return lowered
    apart = unicodedata.normalize("NFKD", lowered).translate(_LETTERS)
    return "".join(letter for letter in apart if not unicodedata.combining(letter))


def browse(databases: Sequence[Database], words: str, count: int) -> tuple[int, list[Song]]:
    """How many songs have each word in their title or artist, and the first `count` by title."""
    wanted, total, songs = loosely(words).split(), 0, list[Song]()
    where = " AND ".join(["1", *["instr(loosely(title || ' ' || artist), ?)"] * len(wanted)])
    for database in databases:
        with database._file.reading() as connection:
            connection.create_function("loosely", 1, loosely, deterministic=True)
            query = f"SELECT id FROM songs WHERE {where} ORDER BY loosely(title), id"
            rows = connection.execute(query, wanted)
            first = [number for (number,) in islice(rows, count)]
            total += len(first) + sum(1 for _ in rows)
            for number in first:
                songs += database._songs(connection, "WHERE songs.id = ?", number).values()
    return total, sorted(songs, key=lambda song: loosely(song.title))[:count]


def song_at(database: Database, number: int, line: int) -> Song | None:
    """The song with this number, standing for one of its lines."""
    with database._file.reading() as connection:
        song = database._songs(connection, "WHERE songs.id = ?", number).get(number)
    return song and replace(song, _place=(database.path, number, line))
