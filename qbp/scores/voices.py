"""One line of notes from a part with chords."""

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.notes import Notes, sorted_notes

CHORD_SECONDS = 0.045  # notes this close are one chord; much more would swallow fast runs


def top_line(notes: Notes) -> Notes:
    """The highest note of each chord, without those that begin well under a held note.

    >>> top_line(Notes([0, 0, 0.5, 1], [1, 0.5, 0.5, 1], [72, 48, 55, 74]))
    <Notes: 2 in 2.0 s, C5 D5>
    """
    return sorted_notes(_on_top(notes.onsets, notes.durations, notes.pitches))


def together(*voices: Notes) -> Notes:
    """All their notes."""
    return Notes(*np.hstack([[v.onsets, v.durations, v.pitches] for v in voices]))


@kernel
def _on_top(
    onsets: NDArray[np.float64], durations: NDArray[np.float64], pitches: NDArray[np.float64]
) -> NDArray[np.float64]:
    kept = np.empty(len(onsets), np.int64)
    count, first, held = 0, 0, -1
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
            kept[count], count, held = top, count + 1, top
        first = after
    line = np.empty((3, count))
    for n in range(count):
        note = kept[n]
        room = onsets[kept[n + 1]] - onsets[note] if n + 1 < count else np.inf
        line[0, n], line[1, n], line[2, n] = onsets[note], min(durations[note], room), pitches[note]
    return line
