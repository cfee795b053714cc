"""Fusing the answers of the matchers that hear a query's notes, so that each covers the others.

A song's log-odds start as those from the matcher that is surest of it. They rise if another matcher
points to it too, and fall if one prefers another song. `training/fit_confidence.py` fits the sizes
of these.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from qbp.matchers.odds import chance_of, fitted_weights, log_odds_of
from qbp.results import Match, song_key

_FAINT = -5.0  # log-odds below which a matcher says nothing for a song, or against its rivals
_SURE = 8.0  # and above which it says nothing more

Floats = NDArray[np.float64]


def fuse(answers: Sequence[list[Match]]) -> list[Match]:
    """One list from several, best first. Each song keeps the match of its surest matcher."""
    answers = [matches for matches in answers if matches]
    if len(answers) < 2:
        return answers[0] if answers else []
    by_matcher = [{song_key(match): match for match in matches} for matches in answers]
    songs = list(dict.fromkeys(song for own in by_matcher for song in own))
    chances = [[own[s].confidence if s in own else -1.0 for own in by_matcher] for s in songs]
    log_odds = log_odds_of(chances)
    fused = log_odds.max(axis=1) + features(log_odds) @ fitted_weights("fusion")

    matches = []
    for number in np.argsort(-fused, kind="stable"):
        surest = by_matcher[int(np.argmax(chances[number]))][songs[number]]
        matches.append(replace(surest, confidence=float(chance_of(fused[number]))))
    return matches


def features(log_odds: Floats) -> Floats:
    """The model's inputs for each song, from log-odds shaped (songs, matchers)."""
    strength = log_odds.clip(_FAINT, _SURE) - _FAINT
    is_surest = np.arange(log_odds.shape[1]) == log_odds.argmax(axis=1)[:, None]
    support = (strength * ~is_surest).sum(axis=1)
    shortfall = ((strength.max(axis=0) - strength) * ~is_surest).sum(axis=1)
    return np.c_[np.ones(len(log_odds)), support, shortfall]
