"""The chance that a guess is right, from how well it fits and how far it leads other tunes.

It is a logistic model. `training/fit_confidence.py` writes its weights.
"""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.match.rescoring import Placing

WEIGHTS_FILE = Path(__file__).with_name("confidence.json")
FOUND = 0.8  # lower names more tunes that the database lacks; higher doubts more right answers
# Two songs that agree over this share of the query are copies or variants, and not rivals.
SAME_TUNE = 0.88
_RIVALS = 8
_CHANCE_FIT = 0.35  # of the ceiling: stands in for the rivals that a tiny collection lacks
_FEWEST_STEPS = 2  # changes of pitch, without which any tune with a repeated note would fit


def confidences(placings: Sequence[Placing], songs: int, sung: bool) -> NDArray[np.float64]:
    """For each of one query's finalists, in a collection of so many songs."""
    logits = clues(placings, songs) @ _weights()["sung" if sung else "played"]
    moving = np.array([_steps(placing) >= _FEWEST_STEPS for placing in placings])
    return np.asarray(moving / (1 + np.exp(-np.clip(logits, -30, 30))))


def clues(placings: Sequence[Placing], songs: int) -> NDArray[np.float64]:
    """The model's inputs, one row for each placing."""
    scores = np.array([placing.score for placing in placings])
    ceiling = max(placings[0].ceiling, 1.0)
    scale, size = np.sqrt(ceiling), np.log10(np.clip(songs, 10, 10_000)) - 3
    best = np.argsort(-scores, kind="stable")[: 4 * _RIVALS]
    rows = []
    for placing, agreement in zip(placings, _agreement(placings, best), strict=True):
        rivals = np.r_[scores[best][agreement < SAME_TUNE], np.zeros(_RIVALS)][:_RIVALS]
        rivals = np.maximum(rivals, _CHANCE_FIT * ceiling)
        lead, fit = (placing.score - rivals[0]) / scale, placing.score / ceiling
        rows.append([
            1,
            fit,
            fit * scale / 5,
            np.log(ceiling) - 4,
            np.tanh(lead),
            min(lead, 0),
            min((placing.score - rivals.mean()) / scale, 3),
            size,
            np.log1p(_steps(placing)) - 2.5,
            placing.parts.max(initial=0) / scale,
        ])  # fmt: skip
    return np.array(rows)


def _steps(placing: Placing) -> int:
    return int(np.count_nonzero(np.diff(placing.pitches)))


def _agreement(placings: Sequence[Placing], others: NDArray[np.intp]) -> NDArray[np.float64]:
    """The share of the query over which each placing has the same notes as each of `others`."""
    times = np.unique(np.concatenate([placing.times for placing in placings]))
    pitches = np.full((len(placings), len(times)), -1)
    for row, placing in zip(pitches, placings, strict=True):
        row[np.searchsorted(times, placing.times)] = placing.pitches
    return _shares_in_best_key(pitches, others)


@kernel
def _shares_in_best_key(
    pitches: NDArray[np.int64], others: NDArray[np.intp]
) -> NDArray[np.float64]:
    shares, votes = np.empty((len(pitches), len(others))), np.empty(12, np.int64)
    for row in range(len(pitches)):
        for column in range(len(others)):
            votes[:] = 0
            own = other = most = 0
            for t in range(pitches.shape[1]):
                a, b = pitches[row, t], pitches[others[column], t]
                own, other = own + (a >= 0), other + (b >= 0)
                if a >= 0 and b >= 0:
                    votes[(a - b) % 12] += 1
                    most = max(most, votes[(a - b) % 12])
            shares[row, column] = most / max(own, other, 1)
    return shares


@cache
def _weights() -> dict[str, list[float]]:
    weights: dict[str, list[float]] = json.loads(WEIGHTS_FILE.read_text())
    return weights
