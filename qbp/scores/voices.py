"""Reducing a part with chords to a line, which plays one note at a time.

Times are in seconds, and pitches are MIDI numbers.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.notes import DURATION_ROW, ONSET_ROW, PITCH_ROW, Notes, sorted_notes

CHORD_SECONDS = 0.045  # notes this close are one chord; much more would swallow fast runs
LEGATO_SECONDS = 0.06  # the notes of one line overlap by up to this when they are played legato

# A held note covers a later one, which is then taken for accompaniment, if all of these are true.
_COVERING_SEMITONES = 2  # it is higher by more than this, since a step down is likely the tune
_COVERING_SHARE = 0.3  # it sounds on for this share of its length, or of twice the later note's
_COVERING_SECONDS = 4  # it began less than this long ago, so that a drone cannot hide the tune


def top_line(notes: Notes) -> Notes:
    """Reduce notes with chords to their top line, which is usually the tune.

    The line has the highest note of each chord, except for those that begin well under a note
    that is still held. Each note is cut short where the next begins.

    Args:
        notes: Any notes, such as those of a `Part`. Onsets within 45 ms count as one chord.

    Returns:
        One note at a time.

    Examples:
        >>> top_line(Notes([0, 0, 0.5, 1], [1, 0.5, 0.5, 1], [72, 48, 55, 74]))
        <Notes: 2 in 2.0 s, C5 D5>
    """
    return sorted_notes(_top_line_table(notes.onsets, notes.durations, notes.pitches))


def together(*voices: Notes) -> Notes:
    """Merge the notes of several parts or lines, in order of onset."""
    tables = [[voice.onsets, voice.durations, voice.pitches] for voice in voices]
    onsets, durations, pitches = np.hstack(tables)
    return Notes(onsets, durations, pitches)


@kernel
def _top_line_table(
    onsets: NDArray[np.float64], durations: NDArray[np.float64], pitches: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The top line of notes in order of onset, as a table shaped (3, notes of the line)."""

    def covers(held: int, later: int) -> bool:
        if pitches[held] - pitches[later] <= _COVERING_SEMITONES:
            return False
        overlap = onsets[held] + durations[held] - onsets[later]
        length = min(durations[held], 2 * durations[later])
        sounds_on = overlap > max(_COVERING_SHARE * length, LEGATO_SECONDS)
        return sounds_on and onsets[later] - onsets[held] < _COVERING_SECONDS

    kept = np.empty(len(onsets), np.int64)
    count = 0
    chord_start = 0
    while chord_start < len(onsets):
        top = chord_start
        chord_end = chord_start
        while chord_end < len(onsets) and onsets[chord_end] - onsets[chord_start] < CHORD_SECONDS:
            if pitches[chord_end] > pitches[top]:
                top = chord_end
            chord_end += 1
        if count == 0 or not covers(kept[count - 1], top):
            kept[count] = top
            count += 1
        chord_start = chord_end

    table = np.empty((3, count))
    for place in range(count):
        note = kept[place]
        until_next = onsets[kept[place + 1]] - onsets[note] if place + 1 < count else np.inf
        table[ONSET_ROW, place] = onsets[note]
        table[DURATION_ROW, place] = min(durations[note], until_next)
        table[PITCH_ROW, place] = pitches[note]
    return table
