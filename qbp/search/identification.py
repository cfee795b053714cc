"""`identify`: analyse a query once, ask each matcher, and rank their answers."""

from collections.abc import Sequence
from numbers import Integral

from qbp.database.handle import Database, store_of
from qbp.database.selection import Databases, databases_to_search
from qbp.errors import DatabaseError, NoTuneError, OptionError
from qbp.instruments import AUTO
from qbp.matchers.analysis import Analysis
from qbp.matchers.registry import MATCHERS
from qbp.results import Result
from qbp.search.queries import Method, Query, analyse, check_options, load_query, query_name
from qbp.search.ranking import Answer, best_distinct, rank
from qbp.search.verdict import refusal, result_of

_FEWEST_COMPARED = 5  # matches from each matcher, so that the verdict does not depend on `top`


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
    count = max(top, _FEWEST_COMPARED)
    try:
        return result_of(query, rank(_ask_matchers(query, databases, count), count), top)
    except NoTuneError as error:
        return refusal(query, str(error))


def _ask_matchers(query: Analysis, databases: Sequence[Database], count: int) -> list[Answer]:
    """Raises `NoTuneError`, with advice, if the query has nothing that they can search for."""
    stores = [store_of(database) for database in databases]
    answers = []
    objection = None
    for matcher in MATCHERS:
        if not matcher.suits(query) or not (indexes := matcher.searchable(stores)):
            continue
        query.check_audible()
        try:
            matches = best_distinct(matcher.search(query, indexes, count), count)
        except NoTuneError as error:
            objection = error
            continue
        answers.append(Answer(matches, matcher.least_confidence, matcher.is_fused))
        if matcher.is_decisive(matches):
            break
    if objection and not any(answer.matches for answer in answers):
        raise objection
    if not answers:
        names = " and ".join(str(store.path) for store in stores) or "The database"
        raise DatabaseError(f"{names} has no songs. Add some with `qbp db add`.")
    return answers
