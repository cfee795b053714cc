"""From parts with chords to the single lines that someone might play."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.running import kernel
from qbp.notes import Notes
from qbp.scores.song import Part

CHORD_SECONDS = 0.045  # notes this close are one chord; much more would swallow fast runs
FEWEST_NOTES = 5
MOST_LINES = 4


def top_line(notes: Notes) -> Notes:
    """The highest note of each chord, without those that begin well under a held note.

    >>> top_line(Notes([0, 0, 0.5, 1], [1, 0.5, 0.5, 1], [72, 48, 55, 74]))
    <Notes: 2 in 2.0 s, C5 D5>
    """
    line = notes[_on_top(notes.onsets, notes.durations, notes.pitches)]
    room = np.diff(line.onsets, append=np.inf)
    return Notes(line.onsets, np.minimum(line.durations, room), line.pitches)


def choose_lines(parts: Sequence[Part]) -> list[tuple[int, Notes]]:
    """The likeliest tunes, best first, each with the number of its part."""
    lines = [(number, top_line(part.notes)) for number, part in enumerate(parts)]
    lines = [(number, line) for number, line in lines if len(line) >= FEWEST_NOTES]

    def likelihood(entry: tuple[int, Notes]) -> float:
        number, line = entry
        single = len(line) / len(parts[number].notes)
        return float(single + min(np.median(line.pitches), 66) / 12 + 0.3 * np.log(len(line)))

    return sorted(lines, key=likelihood, reverse=True)[:MOST_LINES]


@kernel
def _on_top(
    onsets: NDArray[np.float64], durations: NDArray[np.float64], pitches: NDArray[np.float64]
) -> NDArray[np.bool_]:
    keep = np.zeros(len(onsets), np.bool_)
    first, held = 0, -1
    while first < len(onsets):
        top = after = first
        while after < len(onsets) and onsets[after] - onsets[first] < CHORD_SECONDS:
            top = after if pitches[after] > pitches[top] else top
            after += 1
        # Legato playing overlaps a little, so only a note that sounds well on covers this one.
        covered = False
        if held >= 0 and pitches[held] - pitches[top] > 2:
            overlap = onsets[held] + durations[held] - onsets[top]
            covered = overlap > max(0.3 * min(durations[held], 2 * durations[top]), 0.06)
            covered = covered and onsets[top] - onsets[held] < 4
        if not covered:
            keep[top], held = True, top
        first = after
    return keep
