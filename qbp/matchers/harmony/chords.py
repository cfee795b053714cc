"""Grouping notes into chords. Here a *chord* is any notes that begin together, even a single one.

A *progression* is the chords of one part of a song, or of all its parts together.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel
from qbp.notes import Notes
from qbp.scores.voices import together

# Databases hold the chords, so a change to any of these is a change of format.
LONGEST_STAGGER = 0.035  # s from one note of a chord to the next; more would join a fast run
LONGEST_STRUM = 0.11  # s from its first note to its last
# A slow strum, a rolled chord or a grace note is one chord too, if it stands apart from the rest.
ROLL_STAGGER = 0.1  # s from one of its notes to the next, at most
LONGEST_ROLL = 0.25  # s
ROLL_APART = 2.0  # the gaps around it are so many times the longest within it, at least
ALL_PARTS = 0xFFFF  # in place of a part's number


@dataclass(frozen=True, eq=False)
class Progression:
    """The chords of some notes. `len` gives their number.

    Attributes:
        notes: The notes, in order of onset.
        starts: Chord `i` is the notes `starts[i]:starts[i + 1]`.
        times: The mean onset of each chord's notes, in seconds.
        classes: Each chord's pitch classes, as twelve bits of which the lowest is C.
    """

    notes: Notes
    starts: NDArray[np.int64]
    times: NDArray[np.float64]
    classes: NDArray[np.uint16]

    def __len__(self) -> int:
        return len(self.times)

    def between(self, first: int, end: int) -> "Progression":
        """The chords from `first` up to `end`."""
        starts = self.starts[first : end + 1]
        notes = self.notes[starts[0] : starts[-1]]
        return Progression(
            notes, starts - starts[0], self.times[first:end], self.classes[first:end]
        )


def progression_of(notes: Notes) -> Progression:
    """Group the notes into chords.

    >>> chords = progression_of(Notes([0.0, 0.02, 0.04, 0.5], [1, 1, 1, 1], [48, 52, 55, 62]))
    >>> chords.times, [f"{classes:012b}" for classes in chords.classes]
    (array([0.02, 0.5 ]), ['000010010001', '000000000100'])
    """
    return Progression(notes, *_group(notes.onsets, notes.pitches))


def progression_of_part(parts: Mapping[int, Notes], part: int) -> Progression:
    """The chords of one of a song's parts, by its number, or of `ALL_PARTS`."""
    return progression_of(together(*parts.values()) if part == ALL_PARTS else parts[part])


@kernel
def _group(
    onsets: NDArray[np.float64], pitches: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.uint16]]:
    """The `starts`, `times` and `classes` of a `Progression`."""
    starts = np.empty(len(onsets) + 1, np.int64)
    times = np.empty(len(onsets))
    classes = np.empty(len(onsets), np.uint16)
    count = 0
    first = 0
    while first < len(onsets):
        end = _end_of_roll(onsets, first)
        if end == first:
            end = _end_of_run(onsets, first, LONGEST_STAGGER, LONGEST_STRUM)
        bits = 0
        onset_sum = 0.0
        for note in range(first, end):
            bits |= 1 << (int(pitches[note] + 0.5) % 12)
            onset_sum += onsets[note]
        starts[count] = first
        times[count] = onset_sum / (end - first)
        classes[count] = bits
        count += 1
        first = end
    starts[count] = first
    return starts[: count + 1], times[:count], classes[:count]


@inner_kernel
def _end_of_run(onsets: NDArray[np.float64], first: int, stagger: float, longest: float) -> int:
    """The note after those that follow `first` closely."""
    end = first + 1
    while end < len(onsets):
        if onsets[end] - onsets[end - 1] > stagger or onsets[end] - onsets[first] > longest:
            break
        end += 1
    return end


@inner_kernel
def _end_of_roll(onsets: NDArray[np.float64], first: int) -> int:
    """The note after the rolled chord that begins at `first`, or `first` if none does."""
    end = _end_of_run(onsets, first, ROLL_STAGGER, LONGEST_ROLL)
    widest = 0.0
    for note in range(first + 1, end):
        widest = max(widest, onsets[note] - onsets[note - 1])
    gap_before = onsets[first] - onsets[first - 1] if first else np.inf
    gap_after = onsets[end] - onsets[end - 1] if end < len(onsets) else np.inf
    if min(gap_before, gap_after) < max(ROLL_APART * widest, ROLL_STAGGER):
        return first
    return end
