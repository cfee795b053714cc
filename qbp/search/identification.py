"""`identify`: analyse a query once, ask each matcher, and rank their answers."""

from collections.abc import Sequence
from numbers import Integral

from qbp.database.handle import Database, store_of
from qbp.database.selection import Databases, databases_to_search
from qbp.errors import DatabaseError, NoTuneError, OptionError
from qbp.instruments import AUTO
from qbp.matchers.analysis import Analysis
from qbp.matchers.registry import MATCHERS
from qbp.results import Match, Result
from qbp.search.queries import Method, Query, analyse, check_options, load_query, query_name
from qbp.search.ranking import FOUND, Answer, best_distinct, rank

_NOT_SURE = "Not sure. Play for longer, or add the song to the database."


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
        The guesses, best first. Silence, or too few notes, gives none, with advice.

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
    return search(analyse(content, name, instrument, method), databases, top)


def check_search(instrument: str, method: str, top: int) -> None:
    """Refuse an option that makes no sense."""
    check_options(instrument, method)
    if not isinstance(top, Integral) or top < 1:
        raise OptionError(f"top must be a whole number from 1 up, not {top!r}.")


def search(query: Analysis, databases: Sequence[Database], top: int) -> Result:
    """`identify`, for a query that has been loaded."""
    try:
        matches = _ask_matchers(query, databases, top)
        found = bool(matches) and matches[0].confidence >= FOUND
        advice = "" if found else _NOT_SURE
    except NoTuneError as error:
        matches, found, advice = [], False, str(error)
    instrument = query.instrument.name if query.instrument else AUTO
    return Result(query.name, found, instrument, matches, advice)


def _ask_matchers(query: Analysis, databases: Sequence[Database], top: int) -> list[Match]:
    """Raises `NoTuneError`, with advice, if the query has nothing that they can search for."""
    stores = [store_of(database) for database in databases]
    searchable = {matcher: own for matcher in MATCHERS if (own := matcher.searchable(stores))}
    if not searchable:
        names = " and ".join(str(store.path) for store in stores) or "The database"
        raise DatabaseError(f"{names} has no songs. Add some with `qbp db add`.")
    query.check_audible()

    answers = []
    refusal = None
    for matcher, indexes in searchable.items():
        try:
            matches = best_distinct(matcher.search(query, indexes, top), top)
        except NoTuneError as error:
            refusal = error
            continue
        answers.append(Answer(matcher.name, matches, matcher.least_confidence))
        if matches and matches[0].confidence >= matcher.decisive_confidence:
            break
    ranked = rank(answers, top)
    if refusal and not ranked:
        raise refusal
    return ranked
