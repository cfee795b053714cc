"""Telling one line from several notes at once."""

import numpy as np

from qbp.notes import Notes
from qbp.pitch.note_map import HeardNotes

TOGETHER = 0.05  # s between onsets, within which notes are struck together
SURE = 0.6  # the chance of a note, below which it may be a harmonic or an echo of another
CHORD_SHARE = 0.2  # of the notes; less takes a reverberant flute for chords
FEWEST_IN_CHORDS = 4  # notes
_SAME_ONSET = 0.1  # s between the onsets that the two networks give one note, at most


def has_chords(heard: HeardNotes, fewest: int = FEWEST_IN_CHORDS) -> bool:
    """Whether a fair share of the notes, and at least `fewest`, begin together with another pitch.

    >>> has_chords(HeardNotes.known(Notes([0, 0, 1, 1, 2], [1] * 5, [60, 48, 62, 43, 64])))
    True
    """
    notes = heard.notes[heard.chances >= SURE]
    with_next = (np.diff(notes.onsets) < TOGETHER) & (np.abs(np.diff(notes.pitches)) > 1)
    in_chords = np.count_nonzero(np.r_[with_next, False] | np.r_[False, with_next])
    return bool(in_chords >= max(fewest, CHORD_SHARE * len(notes)))


def accompaniment(heard: HeardNotes, line: Notes) -> Notes:
    """The likely notes that are not in `line`, with their pitches as they sounded."""
    notes = heard.likely()
    pitches = notes.pitches + heard.tuning
    in_line = np.zeros(len(notes), bool)
    firsts = np.searchsorted(notes.onsets, line.onsets - _SAME_ONSET)
    ends = np.searchsorted(notes.onsets, line.onsets + _SAME_ONSET)
    for first, end, pitch in zip(firsts, ends, line.pitches, strict=True):
        in_line[first:end] |= np.abs(pitches[first:end] - pitch) < 0.6
    return Notes(notes.onsets, notes.durations, pitches)[~in_line]
