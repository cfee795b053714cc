"""Top-X and the mean reciprocal rank. Ranks count from 1, and `None` is a miss."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbp.errors import OptionError

_Z = 1.959964  # a normal variable lies within this 95% of the time
_RESAMPLES = 2_000


@dataclass(frozen=True)
class RankScores:
    """Fractions of `queries`. `intervals` has each one's 95% interval, by name."""

    queries: int
    top1: float
    top5: float
    top10: float
    mrr: float
    intervals: dict[str, tuple[float, float]]

    def to_dict(self) -> dict[str, Any]:
        """With the same keys."""
        return dict(vars(self))


def rank_of(scores: Sequence[float], right: Sequence[bool]) -> int | None:
    """The place of the best right answer, behind every wrong one that ties with it.

    >>> rank_of([9, 7, 7, 3], [False, True, False, False])
    3
    """
    pairs = list(zip(scores, right, strict=True))
    best = max((score for score, good in pairs if good), default=None)
    return None if best is None else 1 + sum(not good and score >= best for score, good in pairs)


def rank_scores(ranks: Sequence[int | None]) -> RankScores:
    """The intervals are Wilson's for Top-X, and a seeded bootstrap for the MRR.

    >>> scores = rank_scores([1, 2, None, 1])
    >>> scores.top1, scores.top5, scores.mrr
    (0.5, 0.75, 0.625)
    """
    places = np.array([np.inf if rank is None else rank for rank in ranks])
    if not len(places) or places.min() < 1:
        raise OptionError("Scores need at least one rank, and ranks count from 1.")
    tops = {f"top{x}": float(np.mean(places <= x)) for x in (1, 5, 10)}
    intervals = {name: _wilson(share, len(places)) for name, share in tops.items()}
    # One more hit and one more miss keep the interval open when every query scored alike.
    values, counts = np.unique(np.r_[1 / places, 0, 1], return_counts=True)
    draws = np.random.default_rng(0).multinomial(len(places), counts / counts.sum(), _RESAMPLES)
    low, high = np.percentile(draws @ values / len(places), [2.5, 97.5])
    mrr = float(np.mean(1 / places))
    intervals["mrr"] = min(float(low), mrr), max(float(high), mrr)
    return RankScores(len(places), **tops, mrr=mrr, intervals=intervals)


def _wilson(share: float, count: int) -> tuple[float, float]:
    centre = share + _Z**2 / (2 * count)
    reach = _Z * (share * (1 - share) / count + _Z**2 / (4 * count**2)) ** 0.5
    scale = 1 + _Z**2 / count
    return max(min((centre - reach) / scale, share), 0), min(
        max((centre + reach) / scale, share), 1
    )
