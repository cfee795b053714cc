"""`identify`."""

from numbers import Integral

from qbp.audio.recording import Recording
from qbp.database.choosing import Databases, databases_to_search
from qbp.database.collection import Database
from qbp.errors import DatabaseError, OptionError
from qbp.instruments import AUTO, instrument_named
from qbp.match.confidence import FOUND
from qbp.notes import Notes
from qbp.results import Match, Result
from qbp.search.melodies import melody_matches
from qbp.search.queries import Method, Query, check_options, hear, load, query_name, silence
from qbp.transcription.hearing import Hearing

SETTLED = 0.95  # a recording's confidence, from which the melodies are not searched as well


def identify(
    query: Query,
    *,
    sample_rate: float | None = None,
    db: Databases = None,
    instrument: str = AUTO,
    method: Method = "default",
    top: int = 5,
) -> Result:
    """Name the tune in `query`, or the recording, if it is one that the database holds.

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
    indexes = [database._indexes() for database in databases]
    melodies, shelved = [each.melodies for each in indexes], any(each.shelves for each in indexes)
    if not any(melodies) and not shelved:
        names = " and ".join(str(database.path) for database in databases) or "The database"
        raise DatabaseError(f"{names} has no songs. Add some with `qbp db add`.")
    hearing, matches, advice = None, list[Match](), ""
    if isinstance(content, Recording) and not content.samples.any():
        advice = silence(name)
    elif shelved and isinstance(content, Recording):
        from qbp.search.recordings import recording_matches

        matches = recording_matches(content, databases, indexes, top)
    elif not any(melodies):
        advice = f"{name} is notes, and the database has only recordings. Add MIDI files to it."
    if any(melodies) and not advice and not (matches and matches[0].confidence >= SETTLED):
        hearing = hear(content, name, instrument, method)
        tunes = melody_matches(hearing, databases, melodies, method == "classic", top)
        if matches:
            from qbp.search.recordings import together

            tunes = together(tunes, matches)[:top]
        elif not tunes:
            advice = f"{name} has too few notes ({len(hearing.notes)}). Play ten or more, close by."
        matches = tunes
    found = bool(matches) and matches[0].confidence >= FOUND
    if not found and not advice:
        advice = "Not sure. Play for longer, or add the song to the database."
    known = hearing.instrument if hearing else instrument_named(instrument)
    return Result(name, found, known.name if known else AUTO, matches, advice), hearing
