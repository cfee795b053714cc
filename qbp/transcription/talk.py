"""Leaving out talk before and after the tune.

Beside an instrument, any voice is talk. Otherwise talk has to be told from singing: a speaking
voice glides through short syllables, where a singing voice settles on its notes.

Each note gets a *talk score*, which is positive if it seems spoken and negative if it seems to be
part of the tune. A note's *steadiness* is the mean salience within half a semitone of its pitch.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.notes import Notes
from qbp.pitch.salience import BIN_PITCHES, SUNG, NoteFrames, Salience, frames_of
from qbp.pitch.spectrum import BINS_PER_SEMITONE

FEWEST_NOTES = 8  # that make a tune
CUT_COST = 0.8  # the talk score of about five syllables; less would cut the start of a shaky hum

# These are probabilities that a note is a voice's.
SURELY_PLAYED = 0.05  # a real singer's notes seldom fall this low
VOICE_BESIDE_INSTRUMENT = 0.35  # above this, a note beside an instrument counts as talk
LIKELY_VOICE = 0.5  # above this, a note is judged as either spoken or sung

STEADY = 0.77  # steadiness is about 0.7 in talk, and 0.87 in singing
SYLLABLE_SECONDS = 0.24  # longer than most syllables, and shorter than most sung notes
SHORTNESS_RANGE = (-2, 0.4)  # in syllables, so that no one note's length decides
SHORTNESS_WEIGHT = 0.2  # relative to steadiness
PLAYED_SCORE = -0.25  # the talk score of a note that is not a voice's, when a voice has the tune

Floats = NDArray[np.float64]


def without_talk(notes: Notes, salience: Salience) -> Notes:
    """Keep the notes between any talk at either end, or all of them if that would leave too few."""
    first, end = _best_cuts(_talk_scores(notes, salience))
    return notes[first:end] if end - first >= FEWEST_NOTES else notes


def _talk_scores(notes: Notes, salience: Salience) -> Floats:
    """How much each note seems to be spoken."""
    covered = frames_of(notes)
    voice = _mean_of_each_note(salience.family[covered.frames, SUNG], covered)
    instrument_plays = np.count_nonzero(voice < SURELY_PLAYED) >= FEWEST_NOTES
    if instrument_plays:
        return (voice - VOICE_BESIDE_INSTRUMENT) / 2

    unsteadiness = STEADY - _steadiness(notes, salience, covered)
    shortness = np.clip(1 - notes.durations / SYLLABLE_SECONDS, *SHORTNESS_RANGE)
    return np.where(voice > LIKELY_VOICE, unsteadiness + SHORTNESS_WEIGHT * shortness, PLAYED_SCORE)


def _steadiness(notes: Notes, salience: Salience, covered: NoteFrames) -> Floats:
    """The mean salience within half a semitone of each note's pitch."""
    lowest_bins = np.searchsorted(BIN_PITCHES, notes.pitches - 0.5)
    bins = lowest_bins[covered.owners, None] + np.arange(BINS_PER_SEMITONE)
    bins = bins.clip(max=len(BIN_PITCHES) - 1)
    on_pitch = salience.pitch[covered.frames[:, None], bins].sum(axis=1)
    return _mean_of_each_note(on_pitch, covered)


def _mean_of_each_note(values: NDArray[np.float32], covered: NoteFrames) -> Floats:
    """Average one value for each covered frame into one for each note."""
    return np.bincount(covered.owners, values) / np.bincount(covered.owners)


def _best_cuts(talk_scores: Floats) -> tuple[int, int]:
    """The first note to keep and the note after the last, which leave out the most talk."""
    # Element `i` of these is the gain from dropping the notes before `i`, or from `i` onwards.
    head_gains = _gains_from_dropping(talk_scores)
    tail_gains = _gains_from_dropping(talk_scores[::-1])[::-1]

    # The cuts must not cross, so each end is paired with the best start that is no later.
    end = int((np.maximum.accumulate(head_gains) + tail_gains).argmax())
    first = int(head_gains[: end + 1].argmax())
    return first, end


def _gains_from_dropping(talk_scores: Floats) -> Floats:
    """The gain from dropping the first 0, 1, 2 and so on of the notes. Dropping none is free."""
    return np.concatenate([[0], talk_scores.cumsum() - CUT_COST])
