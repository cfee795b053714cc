"""Scoring searches by where they put the right song.

A query's *rank* is the place of its right song in the results, counted from 1, or `None` if the
song was not found. *Top-X* is the share of queries with a rank of X or better. The *mean
reciprocal rank* (MRR) is the mean of 1 / rank, in which a miss counts as 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbp.errors import OptionError

_Z = 1.959964  # a normal variable lies within this many deviations 95% of the time
_INTERVAL_PERCENTILES = (2.5, 97.5)
_RESAMPLES = 2_000


@dataclass(frozen=True)
class RankScores:
    """How well a set of queries was answered. Each score is from 0 to 1, and higher is better.

    Attributes:
        queries: The number of queries.
        top1: The share whose right song came first.
        top5: The share whose right song was among the first five.
        top10: The share whose right song was among the first ten.
        mrr: The mean reciprocal rank, in which a song that was not found counts as 0.
        intervals: The low and high ends of each score's 95% confidence interval, under the keys
            "top1", "top5", "top10" and "mrr".
    """

    queries: int
    top1: float
    top5: float
    top10: float
    mrr: float
    intervals: dict[str, tuple[float, float]]

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes by name, in a dictionary that is ready for JSON."""
        return dict(vars(self))


def rank_of(scores: Sequence[float], right: Sequence[bool]) -> int | None:
    """Find the rank of the best right answer. A wrong answer that ties with it counts as ahead.

    Args:
        scores: Each candidate's score, in any order. Higher is better.
        right: Whether each candidate is a right answer.

    Returns:
        The rank, counted from 1, or `None` if no candidate is right.

    Examples:
        >>> rank_of([9, 7, 7, 3], [False, True, False, False])
        3
    """
    candidates = list(zip(scores, right, strict=True))
    right_scores = [score for score, is_right in candidates if is_right]
    wrong_scores = [score for score, is_right in candidates if not is_right]
    if not right_scores:
        return None
    best = max(right_scores)
    return 1 + sum(score >= best for score in wrong_scores)


def rank_scores(ranks: Sequence[int | None]) -> RankScores:
    """Sum up the ranks of a set of queries as Top-1, Top-5, Top-10 and mean reciprocal rank.

    Args:
        ranks: The rank of each query's right song, counted from 1, or `None` for a miss.

    Returns:
        The scores, with 95% intervals. Those of Top-X are Wilson's. That of the mean reciprocal
        rank is from a seeded bootstrap, so it is the same every time.

    Raises:
        OptionError: If there are no ranks, or one is below 1.

    Examples:
        >>> scores = rank_scores([1, 2, None, 1])
        >>> scores.top1, scores.top5, scores.mrr
        (0.5, 0.75, 0.625)
    """
    places = np.array([np.inf if rank is None else rank for rank in ranks])
    queries = len(places)
    if not queries or places.min() < 1:
        raise OptionError("Scores need at least one rank, and ranks count from 1.")

    tops = {f"top{cutoff}": float(np.mean(places <= cutoff)) for cutoff in (1, 5, 10)}
    intervals = {name: _wilson_interval(share, queries) for name, share in tops.items()}
    reciprocals = 1 / places
    intervals["mrr"] = _bootstrap_interval(reciprocals)
    return RankScores(queries, **tops, mrr=float(reciprocals.mean()), intervals=intervals)


def _wilson_interval(share: float, count: int) -> tuple[float, float]:
    """The 95% interval of a share that was seen in `count` trials."""
    centre = share + _Z**2 / (2 * count)
    reach = _Z * (share * (1 - share) / count + _Z**2 / (4 * count**2)) ** 0.5
    scale = 1 + _Z**2 / count
    # Rounding must neither leave the share outside its interval, nor take that beyond 0 or 1.
    low = min((centre - reach) / scale, share)
    high = max((centre + reach) / scale, share)
    return max(low, 0), min(high, 1)


def _bootstrap_interval(reciprocals: NDArray[np.float64]) -> tuple[float, float]:
    """The 95% interval of the mean of the reciprocal ranks."""
    queries = len(reciprocals)
    # One more miss and one more hit keep the interval open when every query scored alike.
    values, counts = np.unique(np.r_[reciprocals, 0, 1], return_counts=True)
    # There are few different values, so a resample is drawn as a count for each of them.
    resamples = np.random.default_rng(0).multinomial(queries, counts / counts.sum(), _RESAMPLES)
    low, high = np.percentile(resamples @ values / queries, _INTERVAL_PERCENTILES)
    mean = float(reciprocals.mean())
    return min(float(low), mean), max(float(high), mean)
