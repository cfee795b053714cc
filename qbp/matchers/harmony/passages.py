"""The query as chords, with the chance of each note, cut into passages of a bounded length."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.matchers.harmony.chords import LONGEST_STAGGER, progression_of
from qbp.pitch.network import LOWEST_PITCH, PITCHES
from qbp.pitch.note_map import LIKELY, HeardNotes

MOST_CHORDS = 96  # enough to name any song, and few enough for scores to fit in sixteen bits
_LEAST_CHORD = 0.2  # the sum of its notes' chances, below which a chord is taken for noise

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Passage:
    """A stretch of the query's chords that is searched for on its own. `len` gives their number.

    Attributes:
        times: When each chord was played, in seconds into the query.
        pitches: The chance that it has each pitch from C2, shaped (chords, 64).
        classes: The chance that it has each pitch class from C, shaped (chords, 12).
    """

    times: Floats
    pitches: Floats
    classes: Floats

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Passage":
        return Passage(self.times[which], self.pitches[which], self.classes[which])


def heard_chords(heard: HeardNotes) -> Passage:
    """The whole query as one passage.

    The likely notes decide where its chords are. A faint note joins a chord that is near it, or
    else other faint notes.
    """
    onsets = heard.notes.onsets
    is_likely = heard.chances >= LIKELY
    times = progression_of(heard.notes[is_likely]).times
    is_alone = ~is_likely & (np.abs(onsets - _nearest(times, onsets)) > 2 * LONGEST_STAGGER)
    times = np.sort(np.r_[times, progression_of(heard.notes[is_alone]).times])

    chords = np.searchsorted(times, _nearest(times, onsets))
    pitches = np.zeros((len(times), PITCHES))
    np.maximum.at(pitches, (chords, columns_of(heard.notes.pitches)), heard.chances)
    classes = np.stack([1 - (1 - pitches[:, c::12]).prod(axis=1) for c in range(12)], axis=1)
    return Passage(times, pitches, classes)[pitches.sum(axis=1) >= _LEAST_CHORD]


def passages(chords: Passage) -> Iterator[Passage]:
    """The whole, or equal stretches of a long one."""
    count = math.ceil(len(chords) / MOST_CHORDS)
    length = min(len(chords), MOST_CHORDS)
    for first in np.linspace(0, len(chords) - length, count).astype(int):
        yield chords[first : first + length]


def columns_of(pitches: Floats) -> NDArray[np.int64]:
    """The column of `Passage.pitches` for each pitch, in the nearest octave that has one.

    >>> columns_of(np.array([24, 36, 99, 100]))
    array([ 0,  0, 63, 52])
    """
    columns = np.rint(pitches).astype(np.int64) - LOWEST_PITCH
    columns = np.where(columns < 0, columns % 12, columns)
    return np.where(columns >= PITCHES, PITCHES - 12 + (columns - PITCHES) % 12, columns)


def _nearest(times: Floats, onsets: Floats) -> Floats:
    """For each onset, the nearest of some sorted times, or infinity if there are none."""
    if not len(times):
        return np.full(len(onsets), np.inf)
    midpoints = (times[1:] + times[:-1]) / 2
    return times[np.searchsorted(midpoints, onsets)]
