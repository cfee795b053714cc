"""`identify`."""

from qbp.database.selection import Databases, databases_to_search
from qbp.instruments import AUTO
from qbp.results import Result
from qbp.search.long_takes import search_thoroughly
from qbp.search.queries import Method, Query, analyse, load_query, query_name
from qbp.search.searching import check_search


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
        query: A sound file or a score (its path, the open file, or its bytes), an array of
            samples, a `Recording`, `Notes`, a `Transcription`, or a pretty_midi object.
        sample_rate: The rate of an array of samples, in hertz. Other queries need none.
        db: A `Database` or its path, or several. By default, the built-in tunes and the
            user's own database.
        instrument: "auto", or a name such as "piano", "guitar", "ocarina" or "voice".
        method: "default", or "classic" for the published method.
        top: The most guesses to return.

    Returns:
        The guesses, best first. Silence, or too few notes, gives none, with advice. For a take of
        several tunes, the one that fits best comes first.

    Raises:
        QbpError: The query or the database cannot be read, or an option makes no sense.

    Examples:
        >>> result = identify("queries/guitar-greensleeves.ogg", top=1)
        >>> result.found, result.matches[0].title
        (True, 'Greensleeves')
    """
    check_search(instrument, method, top)
    databases = databases_to_search(db)
    name = query_name(query)
    content = load_query(query, sample_rate, name)
    return search_thoroughly(analyse(content, name, instrument, method), databases, top)
