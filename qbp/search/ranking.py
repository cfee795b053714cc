"""Ranking the matchers' matches in one list.

Each matcher scores in its own units, so only confidences can be compared between them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from heapq import merge
from itertools import islice

from qbp.results import Match
from qbp.search.fusion import fuse


@dataclass(frozen=True)
class Answer:
    """One matcher's matches from `best_distinct`, with its `least_confidence` and `is_fused`."""

    matches: list[Match]
    least_confidence: float
    is_fused: bool


def best_distinct(matches: Iterable[Match], top: int) -> list[Match]:
    """The first `top` of one matcher's matches, without copies. Their confidences only fall."""
    return _with_falling_confidence(islice(_without_copies(matches), top))


def rank(answers: Sequence[Answer], top: int) -> list[Match]:
    """The best `top` matches of all, in order of confidence. Their scores only fall too."""
    likely: list[list[Match]] = []
    unlikely: list[Match] = []
    for answer in answers:
        if not answer.is_fused:
            likely.append([m for m in answer.matches if m.confidence >= answer.least_confidence])
            unlikely += [m for m in answer.matches if m.confidence < answer.least_confidence]
    likely.append(fuse([answer.matches for answer in answers if answer.is_fused]))
    ranked = [*merge(*likely, key=lambda match: -match.confidence), *unlikely]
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


def _with_falling_scores(ranked: list[Match]) -> list[Match]:
    """Where the list passes from one matcher to another, scores are lowered to stay in order."""
    matches: list[Match] = []
    drop = 0.0
    for match in ranked:
        if matches and (match.by != matches[-1].by or match.score - drop > matches[-1].score):
            drop = max(match.score - matches[-1].score + 1, 0)
        matches.append(replace(match, score=match.score - drop) if drop else match)
    return matches
