"""Searching one stretch at a time of a *take*, which is a query that may hold several tunes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from qbp.audio.reading import LONGEST_TRACK, read_track
from qbp.audio.recording import Recording
from qbp.audio.stream import SoundStream
from qbp.database.handle import Database
from qbp.errors import AudioError
from qbp.matchers.analysis import Written
from qbp.pitch.spectrum import SAMPLE_RATE
from qbp.results import Match
from qbp.scores.reading import TOLD_WITHIN, is_score
from qbp.search.queries import Method, Query, analyse, load_query
from qbp.search.searching import search
from qbp.sources import is_source, opened

Take = SoundStream | Written

_GUESSES = 5  # for each stretch
# What a note that differs from the song costs, where one that agrees earns 1. Less lets a tune run
# on into the next, and more cuts off the end of a singer's.
_DIFFERENCE_COST = 1.0


@dataclass(frozen=True)
class StretchSearch:
    """Where and how the stretches of one take are searched for."""

    name: str
    databases: Sequence[Database]
    instrument: str
    method: Method = "default"

    def matches(self, take: Take, start: float, end: float) -> list[Match]:
        """The guesses from `start` to `end` seconds, with times on the clock of the whole take."""
        stretch = analyse(take.between(start, end), self.name, self.instrument, self.method)
        moved = []
        for match in search(stretch, self.databases, _GUESSES).matches:
            first, last = (min(start + time, take.seconds) for time in _agreeing_span(match))
            moved.append(replace(match, query_start=first, query_end=last))
        return moved


def take_of(content: Recording | Written) -> Take:
    """For a query that is in memory."""
    return SoundStream.of(content) if isinstance(content, Recording) else content


@contextmanager
def opened_take(query: Query, sample_rate: float | None, name: str) -> Iterator[Take]:
    """A sound file is decoded as it is searched, so that its length costs no memory."""
    if not is_source(query):
        yield take_of(load_query(query, sample_rate, name, LONGEST_TRACK))
        return
    with opened(query, AudioError) as file:
        if is_score(file.read(TOLD_WITHIN)):
            yield take_of(load_query(file, sample_rate, name, LONGEST_TRACK))
        else:
            yield SoundStream(read_track(file, name, SAMPLE_RATE), SAMPLE_RATE)


def _agreeing_span(match: Match) -> tuple[float, float]:
    """A match's span in the query, without either end if most notes there are not the song's.

    An alignment loses little by straying past the end of its tune, into whatever comes next.
    """
    played = match.played
    if len(played) < 2:
        return match.query_start, match.query_end
    totals = np.r_[0, np.where(match.differs, -_DIFFERENCE_COST, 1).cumsum()]
    end = int((totals - np.minimum.accumulate(totals)).argmax())
    if not end:
        return match.query_start, match.query_end
    first = int(totals[:end].argmin())
    whole = played.onsets[0], played.ends[-1]
    kept = played.onsets[first], played.ends[end - 1]
    start, finish = np.interp(kept, whole, (match.query_start, match.query_end))
    return float(start), float(finish)
