"""What a written chord earns at each heard chord, in nats. The scan and the close fit share it.

A written note earns much if its pitch class was heard there, and costs a little if it was not. A
class that the player strikes all the time says less than a rare one. Each heard chord also has a
*toll*, a share of the most that it could earn, which an alignment pays whether it explains that
chord or passes over it. So chance alignments lose, and stay short.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.matchers.harmony.passages import Passage

MISSED = 0.35  # the chance that a written note is not heard
STRAY = 0.04  # the chance that a class is heard though it is not written, if it is a rare one
STRAY_PER_USE = 0.3  # and more, for each share of the passage's chords that have that class
SPILL_SECONDS = 0.1  # a slow strum may be heard as two chords, which are closer than this
SPILL = 0.5  # how much a note of one then counts in the other

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Evidence:
    """A passage's `gains`, shaped (chords, 12), and the `best` that each chord can earn."""

    gains: Floats
    best: Floats


def evidence_of(passage: Passage) -> Evidence:
    """Work it out for one passage."""
    stray = STRAY + STRAY_PER_USE * passage.classes.mean(axis=0)
    if_heard = (1 - MISSED) / stray

    def gains(chances: Floats) -> Floats:
        return np.log(chances * if_heard + (1 - chances) * MISSED)

    best = np.maximum(gains(passage.classes), 0).sum(axis=1)
    return Evidence(gains(_with_spill(passage)), best)


def _with_spill(passage: Passage) -> Floats:
    """The chances of the classes, with those of any chord that is very near."""
    classes = passage.classes.copy()
    shares = SPILL * (np.diff(passage.times) < SPILL_SECONDS)[:, None]
    classes[1:] = np.maximum(classes[1:], shares * passage.classes[:-1])
    classes[:-1] = np.maximum(classes[:-1], shares * passage.classes[1:])
    return classes
