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
    """`identify` for each query, in order. One that cannot be read gives its error, not raised.

    The workers of an `executor` must see the files and the databases at the same paths.

    >>> [type(each).__name__ for each in identify_many(["queries/piano-fur-elise.ogg", "gone.wav"])]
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
