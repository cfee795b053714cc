"""`identify`."""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral

import numpy as np

from qbp.audio.recording import Recording
from qbp.database.choosing import Databases, databases_to_search
from qbp.database.collection import Database
from qbp.errors import DatabaseError, NoTuneError, OptionError
from qbp.instruments import AUTO, instrument_named
from qbp.match.alignment import Alignment, published_alignment
from qbp.match.cascade import finalists
from qbp.match.confidence import FOUND, confidences
from qbp.match.evidence import Heard
from qbp.notes import Notes
from qbp.results import Match, Result
from qbp.search.matches import describe
from qbp.search.passages import passages
from qbp.search.queries import Method, Query, check_options, hear, load, query_name
from qbp.transcription.hearing import Hearing

FEWEST_NOTES = 5
_SPARE = 3  # guesses beyond those asked for, in case some are one song added twice


def identify(
    query: Query,
    *,
    sample_rate: float | None = None,
    db: Databases = None,
    instrument: str = AUTO,
    method: Method = "default",
    top: int = 5,
) -> Result:
    """Name the tune in `query`.

    Args:
        query: A sound or MIDI file (its path, the open file, or its bytes), an array of
            samples, `Notes`, or a pretty_midi object.
        sample_rate: In Hz, for an array.
        db: A `Database` or its path, or several. By default, the built-in tunes and the
            user's own database.
        instrument: "auto", or a name such as "piano", "guitar", "ocarina" or "voice".
        method: "default", or "classic" for the published method.
        top: The most guesses to return.

    Returns:
        The guesses, best first. Silence, or too few notes, gives none, with advice.

    Raises:
        QbpError: The query or the database cannot be read, or an option makes no sense.

    >>> result = identify("queries/guitar-greensleeves.ogg", top=1)
    >>> result.found, result.matches[0].title
    (True, 'Greensleeves')
    """
    check_search(instrument, method, top)
    databases, name = databases_to_search(db), query_name(query)
    return search(load(query, sample_rate, name), name, databases, instrument, method, top)[0]


def check_search(instrument: str, method: str, top: int) -> None:
    """Refuse an option that makes no sense."""
    check_options(instrument, method)
    if not isinstance(top, Integral) or top < 1:
        raise OptionError(f"top must be a whole number from 1 up, not {top!r}.")


def search(
    content: Recording | Notes,
    name: str,
    databases: list[Database],
    instrument: str,
    method: Method,
    top: int,
) -> tuple[Result, Hearing | None]:
    """`identify` for a query that has been loaded, with its notes if any were looked for."""
    try:
        hearing = hear(content, name, instrument, method)
    except NoTuneError as silence:
        known = instrument_named(instrument)
        return Result(name, False, known.name if known else AUTO, [], str(silence)), None
    return answer(hearing, name, databases, method, top), hearing


def answer(
    hearing: Hearing, name: str, databases: list[Database], method: Method = "default", top: int = 5
) -> Result:
    """The second half of `identify`, for a query that has already been heard."""
    chosen = hearing.instrument
    if len(hearing.notes) < FEWEST_NOTES:
        advice = f"{name} has too few notes ({len(hearing.notes)}). Play ten or more, close by."
        return Result(name, False, chosen.name, [], advice)

    published = published_alignment(chosen.pitch_penalty) if method == "classic" else None
    guesses = [
        guess for heard in passages(hearing) for guess in _guesses(heard, databases, top, published)
    ]
    matches = _ranked(guesses)[:top]
    found = bool(matches) and matches[0].confidence >= FOUND
    advice = "" if found else "Not sure. Play for longer, or add the song to the database."
    return Result(name, found, chosen.name, matches, advice)


def _guesses(
    heard: Heard, databases: list[Database], top: int, published: Alignment | None
) -> Iterator[tuple[tuple[int, ...], Match]]:
    """One passage's best matches, each with what tells its song from any other."""
    indexes = [database._index() for database in databases]
    if not any(indexes):
        names = " and ".join(str(database.path) for database in databases) or "The database"
        raise DatabaseError(f"{names} has no songs. Add some with `qbp db add`.")
    best = finalists(heard, indexes, top + _SPARE, published)
    chances = confidences(best.placings, sum(index.song_count for index in indexes), heard.sung)
    pieces = np.argsort(-best.scores, kind="stable")[: top + _SPARE]
    songs, homes = np.divmod(best.index.songs, len(databases))
    for home in np.unique(homes[pieces]).tolist():
        own = pieces[homes[pieces] == home]
        keys = zip(songs[own].tolist(), best.index.lines[own].tolist(), strict=True)
        for piece, stored in zip(own, databases[home]._lines(keys), strict=True):
            if stored and len(line := stored[1][best.index.firsts[piece] :]):
                figures = best.placings[piece], float(best.scores[piece]), float(chances[piece])
                yield (home, int(songs[piece])), describe(stored[0], line, heard, *figures)


def _ranked(guesses: list[tuple[tuple[int, ...], Match]]) -> list[Match]:
    """Each song once, by its best passage. No guess is more confident than one above it."""
    matches: list[Match] = []
    seen: set[tuple[object, ...]] = set()
    for song, match in sorted(guesses, key=lambda guess: (-guess[1].score, guess[1].source)):
        copy = match.title, match.artist, match.melody.pitches.tobytes(), match.start, match.score
        if song not in seen and copy not in seen:
            ceiling = matches[-1].confidence if matches else 1
            matches.append(replace(match, confidence=min(match.confidence, ceiling)))
        seen |= {song, copy}
    return matches
