"""Telling a person's whistling from a wind instrument.

Whistling is as pure a tone as an ocarina's, so the network calls both sustained. But a person has
no finger holes. The pitch wanders within each note, and the notes miss the steps of the scale.
Either alone is not enough: a flute's vibrato wanders too, and a steady pipe may be out of tune.

A tune's *wander* is the mean distance of the pitch in each frame from that of the frame's note.
Its *intonation* is 1 if all notes are whole semitones apart, and near 0 if they fall anywhere.
"""

import numpy as np

from qbp.instruments import VOICE, Instrument
from qbp.notes import Notes
from qbp.pitch.salience import BIN_PITCHES, Salience, frames_of
from qbp.pitch.spectrum import BINS_PER_SEMITONE

MAY_BE_A_PERSON = ("sustained", "whistle")  # any other instrument's name is taken at its word

# MIDI, about 500 Hz, for the median note. Lower takes in bowed and brass instruments that slide,
# and higher leaves out a low whistler.
LOWEST_PITCH = 71
# Semitones. It is about 0.03 on a flute and 0.06 in whistling. Lower takes flutes for people, and
# higher holds a steady whistler to an instrument's pitch.
LEAST_WANDER = 0.045
# Whistling has about 0.25. Higher takes an instrument with vibrato for a person, and lower misses
# a short take whose few notes agree by chance.
BEST_INTONATION = 0.75

_NEAR_BINS = np.arange(-BINS_PER_SEMITONE, BINS_PER_SEMITONE + 1)  # a semitone to either side
_LEAST_MASS = 1e-9  # avoids dividing by zero in a frame with no salience


def voice_if_whistled(instrument: Instrument, notes: Notes, salience: Salience) -> Instrument:
    """The voice, if a person seems to have whistled the notes, and otherwise `instrument`.

    Args:
        instrument: The one that the user named, or the family that the network heard.
        notes: The notes that were tracked through `salience`, with their pitches as heard.
        salience: The query's map.
    """
    if instrument.name not in MAY_BE_A_PERSON or not len(notes):
        return instrument
    is_whistled = (
        np.median(notes.pitches) >= LOWEST_PITCH
        and _intonation(notes) <= BEST_INTONATION
        and _wander(notes, salience) >= LEAST_WANDER
    )
    return VOICE if is_whistled else instrument


def _intonation(notes: Notes) -> float:
    """How well the notes agree on one tuning, from 0 to 1. Long notes count for more."""
    phasors = np.exp(2j * np.pi * notes.pitches)
    return float(np.abs(np.average(phasors, weights=notes.durations)))


def _wander(notes: Notes, salience: Salience) -> float:
    """How far the salience near each note's pitch is centred from it, in semitones on average."""
    covered = frames_of(notes)
    note_pitches = notes.pitches[covered.owners]
    note_bins = np.rint((note_pitches - BIN_PITCHES[0]) * BINS_PER_SEMITONE).astype(int)
    bins = np.clip(note_bins[:, None] + _NEAR_BINS, 0, len(BIN_PITCHES) - 1)
    masses = salience.pitch[covered.frames[:, None], bins] + _LEAST_MASS
    frame_pitches = np.average(BIN_PITCHES[bins], axis=1, weights=masses)
    return float(np.abs(frame_pitches - note_pitches).mean())
