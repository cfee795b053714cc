"""Scoring searches whose answers are known."""

import logging
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any

from qbp.batches import in_order
from qbp.database.handle import Database
from qbp.database.selection import Databases, databases_to_search
from qbp.errors import AudioError, OptionError, ScoreError
from qbp.evaluation.making import MadeQuery
from qbp.evaluation.manifest import Trial, read_manifest
from qbp.evaluation.ranking import RankScores, rank_of, rank_scores
from qbp.instruments import instrument_named
from qbp.results import Match, Song
from qbp.search.identification import identify
from qbp.search.queries import Method, for_a_worker
from qbp.sources import FilePath
from qbp.text import folded

DEPTH = 20  # a right answer below this adds nothing to the MRR, where it could add under 0.05


@dataclass(frozen=True)
class Outcome:
    """How one query fared.

    Attributes:
        query: Its name.
        instrument: The one that it was listed with.
        answers: The songs that are right for it.
        seconds: How long reading it and searching for it took, in seconds.
        rank: The place of the best right answer, from 1, or `None` if none came in the top 20.
        guess: The title of the first guess.
        confidence: That guess's confidence, from 0 to 1.
        found: Whether the search said that it had found the tune.
        error: Why there was no guess, if there was none.
    """

    query: str
    instrument: str
    answers: tuple[str, ...]
    seconds: float
    rank: int | None = None
    guess: str = ""
    confidence: float = 0.0
    found: bool = False
    error: str = ""


@dataclass(frozen=True, repr=False)
class Evaluation(RankScores):
    """The result of `evaluate`: the `RankScores` of all the queries, and how each one fared.

    Attributes:
        outcomes: One for each query, in order.
    """

    outcomes: list[Outcome]

    @property
    def by_instrument(self) -> dict[str, RankScores]:
        """The scores for each instrument that the queries were listed with."""
        ranks = defaultdict(list)
        for outcome in self.outcomes:
            ranks[outcome.instrument].append(outcome.rank)
        return {instrument: rank_scores(ranks[instrument]) for instrument in sorted(ranks)}

    @property
    def misses(self) -> list[Outcome]:
        """The outcomes of the queries whose right answer did not come first."""
        return [outcome for outcome in self.outcomes if outcome.rank != 1]

    @property
    def seconds(self) -> float:
        """The median time for a query, in seconds, reading included."""
        return median(outcome.seconds for outcome in self.outcomes)

    def to_dict(self) -> dict[str, Any]:
        """As `qbp evaluate --json` prints it."""
        return super().to_dict() | {
            "seconds": self.seconds,
            "by_instrument": {name: s.to_dict() for name, s in self.by_instrument.items()},
            "misses": [vars(outcome) for outcome in self.misses],
            "outcomes": [vars(outcome) for outcome in self.outcomes],
        }

    def __repr__(self) -> str:
        return f"<Evaluation: {self.queries} queries, top-1 {self.top1:.1%}, MRR {self.mrr:.3f}>"


def evaluate(
    queries: FilePath | Iterable[Trial | MadeQuery],
    *,
    db: Databases = None,
    instrument: str | None = None,
    method: Method = "default",
    progress: Callable[[int, int], object] | None = None,
    executor: Executor | None = None,
) -> Evaluation:
    """Search for each query of a manifest, or of a list, and score the ranks.

    A tie counts against the right answer, and a query that cannot be read is a miss.

    Args:
        queries: The path of a manifest, some trials, or queries from `make_queries`.
        db: A `Database` or its path, or several. By default, the built-in tunes and the user's
            own database.
        instrument: The instrument to assume for every query. By default, each has its own.
        method: "default", or "classic" for the published method.
        progress: Called with the number of queries done, and their total.
        executor: Runs the searches, as for `qbp.identify_many`.

    Returns:
        The scores, with each query's outcome.

    Examples:
        >>> evaluate("queries/manifest.csv")
        <Evaluation: 6 queries, top-1 100.0%, MRR 1.000>
    """
    if isinstance(queries, str | os.PathLike):
        trials = read_manifest(queries)
    else:
        trials = [_trial(number, query) for number, query in enumerate(queries)]
    for trial in trials:
        try:
            instrument_named(instrument or trial.instrument)
        except OptionError as error:
            raise OptionError(f"{trial.name}: {error}") from None
    databases = databases_to_search(db)
    _warn_of_lacking_answers(trials, databases)

    jobs = trials if executor is None else (replace(t, query=for_a_worker(t.query)) for t in trials)
    run = partial(_run, db=databases, instrument=instrument, method=method)
    outcomes = []
    for outcome in in_order(run, jobs, executor):
        outcomes.append(outcome)
        if progress:
            progress(len(outcomes), len(trials))
    scores = rank_scores([outcome.rank for outcome in outcomes])
    return Evaluation(**vars(scores), outcomes=outcomes)


def _warn_of_lacking_answers(trials: list[Trial], databases: list[Database]) -> None:
    wanted = {_folded(answer) for trial in trials for answer in trial.answers}
    held: set[str] = set()
    for database in databases:
        for song in database:
            held |= _names(song) & wanted
    lacking = [trial for trial in trials if held.isdisjoint(map(_folded, trial.answers))]
    if lacking:
        logging.getLogger("qbp").warning(
            f"The database lacks the answer for {len(lacking)} of {len(trials)} queries, "
            f"such as {lacking[0].answers[0]}. They count as misses."
        )


def _trial(number: int, query: Trial | MadeQuery) -> Trial:
    if isinstance(query, Trial):
        return query
    if query.song is None:
        raise OptionError("A made query needs its song to be scored. Use make_queries.")
    name = f"{query.instrument}-{number:03}"
    return Trial(name, query.recording, (query.song.source,), query.instrument)


def _run(trial: Trial, db: list[Database], instrument: str | None, method: Method) -> Outcome:
    outcome = partial(Outcome, trial.name, trial.instrument, trial.answers)
    chosen = instrument or trial.instrument
    began = time.perf_counter()
    try:
        result = identify(trial.query, db=db, instrument=chosen, method=method, top=DEPTH + 1)
    except (AudioError, ScoreError) as error:
        return outcome(time.perf_counter() - began, error=str(error))
    seconds = time.perf_counter() - began
    if not result.matches:
        return outcome(seconds, error=result.advice)
    best = result.matches[0]
    rank = _rank(result.matches, trial.answers)
    return outcome(seconds, rank, best.title, best.confidence, result.found)


def _rank(matches: list[Match], answers: tuple[str, ...]) -> int | None:
    scores = [match.score for match in matches]
    right = [not _names(match).isdisjoint(map(_folded, answers)) for match in matches]
    if any(right) and len(scores) > DEPTH and scores[right.index(True)] == scores[-1]:
        return None  # it is last, or in a tie that may run on past the list
    return rank_of(scores, right)


def _names(song: Song) -> set[str]:
    """All that an answer may call a song: its title, and every tail of its path."""
    parts = _folded(song.source).split("/")
    return {_folded(song.title), *("/".join(parts[first:]) for first in range(len(parts)))}


def _folded(name: str) -> str:
    return folded(name).replace(";", "_")
