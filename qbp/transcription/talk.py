"""Leaving out talk before and after the tune.

A speaking voice glides through short syllables, where a singing one settles on its notes.
"""

import numpy as np

from qbp.notes import Notes
from qbp.pitch.salience import BIN_PITCHES, Salience, frames_of

# The share of a note's salience that lies on its pitch: about 0.7 in talk, 0.87 in singing.
STEADY = 0.77
SYLLABLE_SECONDS = 0.24  # longer than most syllables, and shorter than most sung notes
PLAYED = 0.25  # what a note that is not a voice's counts against talk
SURELY_PLAYED = 0.05  # the chance of a voice; a real singer's notes seldom fall this low
ENOUGH = 0.8  # of evidence, about five syllables: less would cut the start of a shaky hum
FEWEST_LEFT = 8  # notes


def without_talk(notes: Notes, salience: Salience) -> Notes:
    """The notes between any talk at either end. If that would leave too few, all of them."""
    frames, owners = frames_of(notes)
    nearest = np.searchsorted(BIN_PITCHES, notes.pitches - 0.5)[owners, None] + np.arange(3)
    on_pitch = salience.pitch[frames[:, None], nearest.clip(max=len(BIN_PITCHES) - 1)].sum(axis=1)
    voices, steadiness = (
        np.bincount(owners, values) / np.bincount(owners)
        for values in (salience.family[frames, 2], on_pitch)
    )
    if np.count_nonzero(voices < SURELY_PLAYED) >= FEWEST_LEFT:
        evidence = (voices - 0.35) / 2  # beside an instrument, any voice is talk
    else:
        shortness = np.clip(1 - notes.durations / SYLLABLE_SECONDS, -2, 0.4)
        evidence = np.where(voices > 0.5, STEADY - steadiness + 0.2 * shortness, -PLAYED)
    # What is gained by cutting before each note, and after it. The two cuts must not cross.
    before, after = (np.r_[0, way.cumsum() - ENOUGH] for way in (evidence, evidence[::-1]))
    last = int((np.maximum.accumulate(before) + after[::-1]).argmax())
    first = int(before[: last + 1].argmax())
    return notes[first:last] if last - first >= FEWEST_LEFT else notes
