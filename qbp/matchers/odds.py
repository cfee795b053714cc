"""Chances and their log-odds, and the weights of the logistic models that give confidences."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

WEIGHTS_FILE = Path(__file__).with_name("confidence.json")
_MOST_LOG_ODDS = 30.0  # beyond which a chance would round to 0 or 1

Floats = NDArray[np.float64]


def chance_of(log_odds: ArrayLike) -> Floats:
    """The logistic function."""
    return np.asarray(1 / (1 + np.exp(-np.clip(log_odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))))


def log_odds_of(chances: ArrayLike) -> Floats:
    """The inverse of `chance_of`.

    >>> log_odds_of([0, 0.5, 0.8]).round(2)
    array([-30.  ,   0.  ,   1.39])
    """
    limited = np.clip(chances, chance_of(-_MOST_LOG_ODDS), chance_of(_MOST_LOG_ODDS))
    return np.asarray(np.log(limited / (1 - limited)))


@cache
def fitted_weights(model: str) -> Floats:
    """Those of one model, such as "harmony", as `training/fit_confidence.py` wrote them."""
    return np.array(json.loads(WEIGHTS_FILE.read_text())[model])
