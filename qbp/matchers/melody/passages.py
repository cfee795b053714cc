"""Cutting a query's tune into passages, so that a search's time grows only with its length."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.notes import Notes
from qbp.pitch.spectrum import FRAME_SECONDS
from qbp.pitch.tuning import estimate_tuning
from qbp.transcription.tune import Tune

MOST_NOTES = 112  # enough to name any tune, and within the overlap of the index's chunks
_LONGEST_STEP = 84  # notes from the start of one passage to the start of the next


@dataclass(frozen=True, eq=False)
class Passage:
    """A stretch of the query that is searched for on its own. Its times count from its start.

    Attributes:
        notes: Its one line of notes, with their pitches as heard.
        pitch: The salience that they were read from, as in `Salience.pitch`.
        onset: The chance that a note begins in each frame, as in `Salience.onset`.
        tuning: How many semitones sharp of concert pitch it is.
        sung: Whether to allow for a voice's loose pitch.
        start: When it begins, in seconds into the query.
        lowered: As in `Tune`.
        is_lead: Likewise.
    """

    notes: Notes
    pitch: NDArray[np.float32]
    onset: NDArray[np.float32]
    tuning: float
    sung: bool
    start: float = 0.0
    lowered: int = 0
    is_lead: bool = False

    def tune_notes(self) -> Notes:
        """Its notes, on the clock of the whole query."""
        return Notes(self.notes.onsets + self.start, self.notes.durations, self.notes.pitches)


def passages(tune: Tune) -> Iterator[Passage]:
    """The whole tune, or evenly overlapping stretches of a long one."""
    last_start = max(len(tune.notes) - MOST_NOTES, 0)
    count = math.ceil(last_start / _LONGEST_STEP) + 1
    for first_note in np.linspace(0, last_start, count).astype(int):
        notes = tune.notes[first_note : first_note + MOST_NOTES]
        first_frame = int(notes.onsets[0] / FRAME_SECONDS)
        end_frame = int(notes.ends.max() / FRAME_SECONDS) + 2
        yield Passage(
            notes=Notes(notes.onsets - first_frame * FRAME_SECONDS, notes.durations, notes.pitches),
            pitch=tune.salience.pitch[first_frame:end_frame],
            onset=tune.salience.onset[first_frame:end_frame],
            tuning=estimate_tuning(notes.pitches, notes.durations),
            sung=tune.sung,
            start=first_frame * FRAME_SECONDS,
            lowered=tune.lowered,
            is_lead=tune.is_lead,
        )
