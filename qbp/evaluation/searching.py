"""Scoring searches whose answers are known."""

import logging
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any

from qbp.batches import in_order
from qbp.database.choosing import Databases, databases_to_search
from qbp.database.collection import Database
from qbp.errors import AudioError, OptionError, ScoreError
from qbp.evaluation.making import MadeQuery
from qbp.evaluation.manifest import Trial, read_manifest
from qbp.evaluation.ranking import RankScores, rank_of, rank_scores
from qbp.instruments import instrument_named
from qbp.results import Song
from qbp.search.identification import identify
from qbp.search.queries import Method, for_a_worker
from qbp.sources import FilePath
from qbp.text import folded

DEPTH = 20  # a right answer below this adds nothing to the MRR, where it could add under 0.05


@dataclass(frozen=True)
class Outcome:
    """One query. `rank` is `None` if no right answer came in the top 20, or with an `error`."""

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
    """The scores of all the queries, and each one's outcome."""

    outcomes: list[Outcome]

    @property
    def by_instrument(self) -> dict[str, RankScores]:
        """By the instrument that each query was listed with."""
        names = sorted({outcome.instrument for outcome in self.outcomes})
        return {n: rank_scores([o.rank for o in self.outcomes if o.instrument == n]) for n in names}

    @property
    def misses(self) -> list[Outcome]:
        """Those whose right answer did not come first."""
        return [outcome for outcome in self.outcomes if outcome.rank != 1]

    @property
    def seconds(self) -> float:
        """The median time for a query, reading included."""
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

    Each query's own instrument is used unless `instrument` overrides it. A tie counts against
    the right answer, and a query that cannot be read is a miss. `executor` is as for
    `identify_many`.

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
    wanted = {_folded(answer) for trial in trials for answer in trial.answers}
    known = {name for database in databases for song in database for name in _names(song) & wanted}
    if lacking := [t for t in trials if not known & set(map(_folded, t.answers))]:
        logging.getLogger("qbp").warning(
            f"The database lacks the answer for {len(lacking)} of {len(trials)} queries, "
            f"such as {lacking[0].answers[0]}. They count as misses."
        )
    outcomes = []
    jobs = (replace(t, query=for_a_worker(t.query)) for t in trials) if executor else trials
    run = partial(_run, db=databases, instrument=instrument, method=method)
    for outcome in in_order(run, jobs, executor):
        outcomes.append(outcome)
        if progress:
            progress(len(outcomes), len(trials))
    return Evaluation(
        **vars(rank_scores([outcome.rank for outcome in outcomes])), outcomes=outcomes
    )


def _trial(number: int, query: Trial | MadeQuery) -> Trial:
    if isinstance(query, Trial):
        return query
    if query.song is None:
        raise OptionError("A made query needs its song to be scored. Use make_queries.")
    name = f"{query.instrument}-{number:03}"
    return Trial(name, query.recording, (query.song.source,), query.instrument)


def _run(trial: Trial, db: list[Database], instrument: str | None, method: Method) -> Outcome:
    began, known = time.perf_counter(), (trial.name, trial.instrument, trial.answers)
    try:
        chosen = instrument or trial.instrument
        result = identify(trial.query, db=db, instrument=chosen, method=method, top=DEPTH + 1)
    except (AudioError, ScoreError) as error:
        return Outcome(*known, time.perf_counter() - began, error=str(error))
    seconds, answers = time.perf_counter() - began, set(map(_folded, trial.answers))
    if not result.matches:
        return Outcome(*known, seconds, error=result.advice)
    scores = [match.score for match in result.matches]
    right = [bool(answers & _names(match)) for match in result.matches]
    rank, best = rank_of(scores, right), result.matches[0]
    if rank and len(scores) > DEPTH and scores[right.index(True)] == scores[-1]:
        rank = None  # it is last, or in a tie that may run on past the list
    return Outcome(*known, seconds, rank, best.title, best.confidence, result.found)


def _names(song: Song) -> set[str]:
    """Its title, and every tail of its path."""
    parts = _folded(song.source).split("/")
    return {_folded(song.title), *("/".join(parts[first:]) for first in range(len(parts)))}


def _folded(name: str) -> str:
    return folded(name).replace(";", "_")
