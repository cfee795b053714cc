"""The steps inside `qbp.identify`, for scripts that repeat or measure one of them alone."""

from collections.abc import Collection, Sequence
from pathlib import Path

import qbp
from qbp.database.handle import store_of
from qbp.matchers.analysis import Analysis
from qbp.matchers.harmony.index import HarmonyIndex
from qbp.matchers.landmarks.segments import Segment
from qbp.matchers.melody.index import MelodyIndex
from qbp.matchers.melody.passages import Passage, passages
from qbp.matchers.registry import HARMONY, LANDMARKS, MELODY
from qbp.scores.lines import FEWEST_NOTES
from qbp.search.queries import Query, analyse, load_query
from qbp.search.searching import search


def analysed(query: Query) -> Analysis:
    """A query that is transcribed only once, however often it is searched for."""
    content = load_query(query, sample_rate=None, name="The query")
    return analyse(content, name="The query")


def first_passage(query: Analysis) -> Passage | None:
    """The first passage of the query's tune, or `None` if it has too few notes to search for."""
    tune = query.tune()
    if len(tune.notes) < FEWEST_NOTES:
        return None
    return next(passages(tune))


def best_guess(query: Analysis, databases: Sequence[qbp.Database]) -> qbp.Match | None:
    """The first match that `qbp.identify` would give, if it would give any."""
    matches = search(query, databases, top=1).matches
    return matches[0] if matches else None


def melody_index(db: qbp.Database) -> MelodyIndex:
    """The index of a database's melodies. It is loaded once, and later searches share it."""
    (searchable,) = MELODY.searchable([store_of(db)])
    return searchable.index


def harmony_index(db: qbp.Database) -> HarmonyIndex:
    """The index of a database's chords, likewise."""
    (searchable,) = HARMONY.searchable([store_of(db)])
    return searchable.index


def landmark_segments(db: qbp.Database) -> list[Segment]:
    """The segments of the index of a database's recordings."""
    (searchable,) = LANDMARKS.searchable([store_of(db)])
    return searchable.index


def song_files(db: qbp.Database) -> dict[int, Path]:
    """Each song's file, by the id that the indexes know the song by."""
    with store_of(db).reading() as tables:
        songs = tables.songs.all()
    return {song_id: Path(song.source) for song_id, song in songs.items()}


def ids_of_answers(files: dict[int, Path], answers: Collection[str]) -> list[int]:
    """The ids, among `song_files`, of the songs whose files have these names."""
    return [song_id for song_id, file in files.items() if file.name in answers]
