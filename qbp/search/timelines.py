"""`timeline`: each tune of a long take, with its times.

Overlapping *windows* of the take are searched for in turn. Each has its own key, tuning and
instrument. A window whose first guess is `found` begins a *run*, and later ones that agree with it
carry it on. The runs that have enough evidence become the timeline.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qbp.database.selection import Databases, databases_to_search
from qbp.instruments import AUTO
from qbp.results import Match, Timeline
from qbp.search.queries import Method, Query, query_name
from qbp.search.searching import check_search
from qbp.search.takes import StretchSearch, Take, opened_take
from qbp.search.verdict import FOUND

WINDOW = 10.0  # s: longer straddles short tunes, and shorter cannot name a slow one
HOP = 5.0  # s from one window to the next
LONGEST_STRETCH = 30.0  # s of windows that are searched as one, if they agree but are unsure
# A take gives a wrong tune many chances. So a run needs one search as sure as this, or two `found`.
SURE = 0.97
AGREEING = 0.3  # the confidence with which any guess for a run's song carries it on
LONGEST_BREAK = 12.0  # s without evidence, after which the same tune is a new entry
MOSTLY = 0.6  # a run is dropped if stronger ones cover more than this share of it

Progress = Callable[[int, int], object]


@dataclass
class _Run:
    """The searches that point to one song: the `best`, their span, and how many found it."""

    best: Match
    start: float
    end: float
    findings: int = 1

    @property
    def is_trusted(self) -> bool:
        return self.best.confidence >= SURE or self.findings > 1

    def add(self, match: Match) -> None:
        self.widen(match)
        self.findings += match.confidence >= FOUND
        self.best = max(self.best, match, key=lambda each: each.confidence)

    def widen(self, match: Match) -> None:
        self.start = min(self.start, match.query_start)
        self.end = max(self.end, match.query_end)

    def own_guess(self, matches: list[Match]) -> Match | None:
        return next((match for match in matches if is_same_tune(match, self.best)), None)

    def reach_into(self, matches: list[Match]) -> None:
        """Take in the part of a window that goes on with this tune, though another has the rest."""
        own = self.own_guess(matches)
        if own and own.transposition == self.best.transposition and self.overlap(own) > 0:
            self.widen(own)

    def overlap(self, match: Match) -> float:
        return min(self.end, match.query_end) - max(self.start, match.query_start)


def timeline(
    query: Query,
    *,
    sample_rate: float | None = None,
    db: Databases = None,
    instrument: str = AUTO,
    method: Method = "default",
    progress: Callable[[int, int], object] | None = None,
) -> Timeline:
    """List the tunes of a long take, such as a rehearsal or a session, with their times.

    Talk, and tunes that the database lacks, are left as gaps. A tune needs about ten seconds.

    Args:
        query: Anything that `identify` takes. A file may last up to four hours.
        sample_rate: The rate of an array of samples, in hertz. Other queries need none.
        db: A `Database` or its path, or several. By default, the built-in tunes and the user's
            own database.
        instrument: "auto", or a name such as "piano", "guitar", "ocarina" or "voice".
        method: "default", or "classic" for the published method.
        progress: Called with the number of seconds of the take that are done, and their total.

    Returns:
        The tunes, in order of time. One that is played again after a break is listed again.

    Raises:
        QbpError: The query or the database cannot be read, or an option makes no sense.

    Examples:
        >>> [tune.title for tune in timeline("queries/piano-ode-to-joy.ogg")]
        ['Ode to Joy']
    """
    check_search(instrument, method, top=1)
    name = query_name(query)
    stretches = StretchSearch(name, databases_to_search(db), instrument, method)
    with opened_take(query, sample_rate, name) as take:
        return Timeline(name, tunes_in(take, stretches, progress))


def tunes_in(take: Take, stretches: StretchSearch, progress: Progress | None = None) -> list[Match]:
    """The entries of a take's timeline."""
    runs: list[_Run] = []
    before: list[Match] = []
    for matches in _searches(take, stretches, progress):
        _follow(runs, matches, before)
        before = matches
    trusted = _without_overlaps([run for run in runs if run.is_trusted])
    for earlier, later in pairwise(trusted):
        if earlier.end > later.start:
            earlier.end = later.start = (min(earlier.end, later.end) + later.start) / 2
    return [replace(run.best, query_start=run.start, query_end=run.end) for run in trusted]


def is_same_tune(match: Match, other: Match) -> bool:
    """Whether they have one title and artist. Two files of a tune may come first by turns."""
    return (match.title.casefold(), match.artist) == (other.title.casefold(), other.artist)


def _searches(
    take: Take, stretches: StretchSearch, progress: Progress | None
) -> Iterator[list[Match]]:
    """The guesses for each window, or for several together where that settles a doubt."""
    last_start = max(take.seconds - WINDOW, 0)
    leader, leading_since = None, 0.0
    for start in np.linspace(0, last_start, int(np.ceil(last_start / HOP)) + 1).tolist():
        end = start + WINDOW
        matches = stretches.matches(take, start, end)
        if not (matches and leader and is_same_tune(matches[0], leader)):
            leading_since = start
        elif max(matches[0].confidence, leader.confidence) < SURE:
            longer = stretches.matches(take, max(leading_since, end - LONGEST_STRETCH), end)
            if longer and longer[0].confidence > matches[0].confidence:
                matches = longer
        leader = matches[0] if matches else None
        yield matches
        if progress:
            progress(round(min(end, take.seconds)), round(take.seconds))


def _follow(runs: list[_Run], matches: list[Match], before: list[Match]) -> None:
    """Carry the latest run on with one search's guesses, or begin another."""
    if not matches:
        return
    leader = matches[0]
    if runs and leader.query_start - runs[-1].end < LONGEST_BREAK:
        run = runs[-1]
        own = run.own_guess(matches)
        if own and own.confidence >= AGREEING and own.query_start - run.end < LONGEST_BREAK:
            run.add(own)
            return
        run.reach_into(matches)
    if leader.confidence >= FOUND:
        runs.append(_Run(leader, leader.query_start, leader.query_end))
        runs[-1].reach_into(before)


def _without_overlaps(runs: list[_Run]) -> list[_Run]:
    """Drop each run that stronger ones mostly cover, and join those that it had come between."""
    kept: list[_Run] = []
    for run in sorted(runs, key=lambda run: (-run.findings, -run.best.confidence)):
        covered = sum(max(min(run.end, k.end) - max(run.start, k.start), 0) for k in kept)
        if covered <= MOSTLY * (run.end - run.start):
            kept.append(run)
    joined: list[_Run] = []
    for run in sorted(kept, key=lambda run: run.start):
        last = joined[-1] if joined else None
        if last and is_same_tune(last.best, run.best) and run.start - last.end < LONGEST_BREAK:
            last.add(run.best)
            last.end = max(last.end, run.end)
        else:
            joined.append(run)
    return joined
