"""Ranking the matchers' matches in one list.

Each matcher scores in its own units, so only confidences can be compared between them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from heapq import merge
from itertools import islice
from typing import NamedTuple

from qbp.results import Match

FOUND = 0.8  # lower names more tunes that the database lacks; higher doubts more right answers


@dataclass(frozen=True)
class Answer:
    """One matcher's name, its matches from `best_distinct`, and its `least_confidence`."""

    matcher: str
    matches: list[Match]
    least_confidence: float


class _Entry(NamedTuple):
    matcher: str
    match: Match


def best_distinct(matches: Iterable[Match], top: int) -> list[Match]:
    """The first `top` of one matcher's matches, without copies. Their confidences only fall."""
    return _with_falling_confidence(islice(_without_copies(matches), top))


def rank(answers: Sequence[Answer], top: int) -> list[Match]:
    """The best `top` matches of all, in order of confidence. Their scores only fall too."""
    likely: list[list[_Entry]] = []
    unlikely: list[_Entry] = []
    for answer in answers:
        entries = [_Entry(answer.matcher, match) for match in answer.matches]
        likely.append([e for e in entries if e.match.confidence >= answer.least_confidence])
        unlikely += [e for e in entries if e.match.confidence < answer.least_confidence]
    ranked = [*merge(*likely, key=lambda entry: -entry.match.confidence), *unlikely]
    return _with_falling_confidence(_with_falling_scores(ranked[:top]))


def _without_copies(matches: Iterable[Match]) -> Iterator[Match]:
    """A copy is a song that was added twice under one title, and so fits in just the same way."""
    seen = set()
    for match in matches:
        likeness = (
            match.title,
            match.artist,
            match.melody.pitches.tobytes(),
            match.start,
            match.score,
        )
        if likeness not in seen:
            seen.add(likeness)
            yield match


def _with_falling_confidence(matches: Iterable[Match]) -> list[Match]:
    """No match may be more confident than one above it."""
    capped = []
    limit = 1.0
    for match in matches:
        capped.append(match if match.confidence <= limit else replace(match, confidence=limit))
        limit = capped[-1].confidence
    return capped


def _with_falling_scores(entries: list[_Entry]) -> list[Match]:
    """Where the list passes from one matcher to another, scores are lowered to stay in order."""
    matches: list[Match] = []
    previous_matcher, drop = None, 0.0
    for matcher, match in entries:
        if matches and matcher != previous_matcher:
            drop = max(match.score - matches[-1].score + 1, 0)
        matches.append(replace(match, score=match.score - drop) if drop else match)
        previous_matcher = matcher
    return matches
