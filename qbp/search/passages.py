"""A hearing as the passages that are searched, so that time grows only in step with its length."""

from collections.abc import Iterator

import numpy as np

from qbp.match.evidence import Heard
from qbp.notes import Notes
from qbp.pitch.network import LOWEST_PITCH
from qbp.pitch.spectrum import FRAME_SECONDS
from qbp.pitch.tuning import estimate_tuning
from qbp.transcription.hearing import Hearing

MOST_NOTES = 112  # enough to name any tune, and within the overlap of the index's pieces
_STEP_NOTES = 84


def passages(hearing: Hearing) -> Iterator[Heard]:
    """The whole query, or overlapping stretches of a long one. Each has its own clock."""
    spare = max(len(hearing.notes) - MOST_NOTES, 0)
    for first in np.linspace(0, spare, -(-spare // _STEP_NOTES) + 1).astype(int):
        notes = hearing.notes[first : first + MOST_NOTES]
        start, end = int(notes.onsets[0] / FRAME_SECONDS), int(notes.ends.max() / FRAME_SECONDS) + 2
        yield Heard(
            Notes(notes.onsets - start * FRAME_SECONDS, notes.durations, notes.pitches),
            hearing.salience.pitch[start:end],
            hearing.salience.onset[start:end],
            FRAME_SECONDS,
            LOWEST_PITCH,
            estimate_tuning(notes.pitches, notes.durations),
            hearing.sung,
        )
