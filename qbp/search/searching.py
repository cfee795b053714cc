"""`search`: ask each matcher about one analysed query, and rank their answers."""

from collections.abc import Sequence
from numbers import Integral

from qbp.database.handle import Database, store_of
from qbp.errors import DatabaseError, NoTuneError, OptionError
from qbp.matchers.analysis import Analysis
from qbp.matchers.registry import MATCHERS
from qbp.results import Result
from qbp.search.queries import check_options
from qbp.search.ranking import Answer, best_distinct, rank
from qbp.search.verdict import refusal, result_of

_FEWEST_COMPARED = 5  # matches from each matcher, so that the verdict does not depend on `top`


def check_search(instrument: str, method: str, top: int) -> None:
    """Refuse an option that makes no sense."""
    check_options(instrument, method)
    if not isinstance(top, Integral) or top < 1:
        raise OptionError(f"top must be a whole number from 1 up, not {top!r}.")


def search(query: Analysis, databases: Sequence[Database], top: int) -> Result:
    """The best `top` guesses for the query as a whole."""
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
        answers.append(Answer(matcher.name, matches, matcher.least_confidence, matcher.is_fused))
        if matcher.is_decisive(matches):
            break
    if objection and not any(answer.matches for answer in answers):
        raise objection
    if not answers:
        names = " and ".join(str(store.path) for store in stores) or "The database"
        raise DatabaseError(f"{names} has no songs. Add some with `qbp db add`.")
    return answers
