"""The chance that a finalist is right, from how well it fits and how far it leads other music.

It is a logistic model. `training/fit_confidence.py` writes its weights.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qbp.matchers.harmony.fitting import Fit
from qbp.matchers.odds import chance_of, fitted_weights

# Two songs with the same chords over this share of the passage are versions, and not rivals.
SAME_MUSIC = 0.8
_RIVALS = 8  # that a finalist is compared with
_CHANCE_SCORE = 1.2  # times the root of the best possible score: stands in for missing rivals
_FEWEST_CHANGES = 3  # of chord, without which any song with a repeated chord would fit

Floats = NDArray[np.float64]


def confidences(fits: Sequence[Fit], best_possible: float, song_count: int) -> Floats:
    """The chance that each of one passage's finalists is right, among `song_count` songs."""
    log_odds = features(fits, best_possible, song_count) @ fitted_weights("harmony")
    has_changes = np.array([_different_changes(fit) >= _FEWEST_CHANGES for fit in fits])
    return np.asarray(has_changes * chance_of(log_odds))


def features(fits: Sequence[Fit], best_possible: float, song_count: int) -> Floats:
    """The model's inputs, with a row for each fit. The constants only centre and scale them."""
    best_possible = max(best_possible, 1.0)
    spread = np.sqrt(best_possible)  # chance differences in score grow as the root of the length
    log_song_count = np.log10(np.clip(song_count, 10, 10_000)) - 3
    scores = np.array([fit.score for fit in fits])
    rows = []
    for fit, is_version in zip(fits, _are_versions(fits), strict=True):
        rivals = np.r_[np.sort(scores[~is_version])[::-1], np.zeros(_RIVALS)][:_RIVALS]
        rivals = np.maximum(rivals, _CHANCE_SCORE * spread)
        share_explained = fit.score / best_possible
        lead_over_best = (fit.score - rivals[0]) / spread
        lead_over_mean = (fit.score - rivals.mean()) / spread
        rows.append([
            1,
            share_explained,
            share_explained * spread / 5,
            np.log(best_possible) - 4,
            np.tanh(lead_over_best),
            np.clip(lead_over_best, -3, 6),
            min(lead_over_mean, 6),
            log_song_count,
            np.log1p(_different_changes(fit)) - 2.5,
            np.log(max(is_version.sum() - 1, 1)),
        ])  # fmt: skip
    return np.array(rows)


def _different_changes(fit: Fit) -> int:
    """How many different changes of chord the path has. A riff's repeats add none."""
    classes = fit.chords.classes[fit.written].tolist()
    return len({(before, after) for before, after in pairwise(classes) if before != after})


def _are_versions(fits: Sequence[Fit]) -> NDArray[np.bool_]:
    """For each two fits, whether they pair the heard chords with the same written ones."""
    classes = np.zeros((len(fits), max(fit.heard[-1] for fit in fits) + 1), np.int64)
    for row, fit in zip(classes, fits, strict=True):
        key = fit.transposition % 12
        written = fit.chords.classes[fit.written].astype(np.int64)
        row[fit.heard] = (written << key | written >> (12 - key)) & 0xFFF
    agreeing = ((classes[:, None] == classes) & (classes > 0)).sum(axis=2)
    lengths = np.count_nonzero(classes, axis=1)
    return np.asarray(agreeing >= SAME_MUSIC * np.maximum(lengths[:, None], lengths))
