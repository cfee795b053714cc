"""`identify_many`."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

from qbp.batches import in_order
from qbp.database.selection import Databases, databases_to_search
from qbp.errors import AudioError, ScoreError
from qbp.results import Result
from qbp.search.identification import identify
from qbp.search.queries import Method, Query, for_a_worker


def identify_many(
    queries: Iterable[Query],
    *,
    sample_rate: float | None = None,
    db: Databases = None,
    instrument: str = "auto",
    method: Method = "default",
    top: int = 5,
    executor: Executor | None = None,
) -> Iterator[Result | AudioError | ScoreError]:
    """Run `identify` on each of several queries.

    Args:
        queries: Each is anything that `identify` takes.
        sample_rate: The rate of any arrays of samples, in hertz.
        db: A `Database` or its path, or several. By default, the built-in tunes and the user's
            own database.
        instrument: "auto", or a name such as "piano", "guitar", "ocarina" or "voice".
        method: "default", or "classic" for the published method.
        top: The most guesses to return for each query.
        executor: Runs the searches. Its workers must see the files and the databases at the same
            paths. By default, the searches run in this process.

    Returns:
        A result for each query, in order. If a query cannot be read, its error takes the place
        of its result, and is not raised.

    Examples:
        >>> answers = identify_many(["queries/piano-fur-elise.ogg", "gone.wav"])
        >>> [type(each).__name__ for each in answers]
        ['Result', 'AudioError']
    """
    options = {"sample_rate": sample_rate, "instrument": instrument, "method": method, "top": top}
    search = partial(_search, db=databases_to_search(db), **options)
    return in_order(search, map(for_a_worker, queries) if executor else queries, executor)


def _search(query: Query, **options: Any) -> Result | AudioError | ScoreError:
    try:
        return identify(query, **options)
    except (AudioError, ScoreError) as error:
        return error
