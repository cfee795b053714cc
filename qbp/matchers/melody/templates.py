"""Stored notes as templates: the sequences of frames that a query is warped against.

A template's frame names a column of the query's table of evidence (see evidence.py). That is the
column of its note's pitch, or for a note's first frame, of that pitch with an onset.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.match.warping import Templates
from qbp.matchers.melody.index import MelodyIndex
from qbp.matchers.melody.settings import WarpSettings

PHRASE_GAP = 1.7  # times the average gap: after so long a gap, a note may begin a phrase

Floats = NDArray[np.floating]


@dataclass(frozen=True)
class NoteTemplates:
    """Templates, and the number of the note that each of their frames belongs to."""

    templates: Templates
    frame_notes: NDArray[np.int32]

    def notes_at(self, template: int, frames: NDArray[np.int64]) -> NDArray[np.int32]:
        """The notes of these frames of one template."""
        return self.frame_notes[self.templates.starts[template] + frames]


def entry_costs(index: MelodyIndex, relative_gaps: Floats, settings: WarpSettings) -> Floats:
    """The cost, in nats, of a path beginning on each note. A line's first note is free."""
    inside_phrase = np.roll(relative_gaps, 1) < PHRASE_GAP
    costs = settings.mid_song_cost + settings.mid_phrase_cost * inside_phrase
    begins_line = (index.first_notes == 0) & (index.lengths > 0)
    costs[index.starts[:-1][begins_line]] = 0
    return np.asarray(costs)


def make_templates(
    *,
    columns: NDArray[np.number],
    entries: Floats,
    frame_counts: Floats,
    starts: NDArray[np.int64],
    onset_offset: int,
    settings: WarpSettings,
) -> NoteTemplates:
    """A template for each run of notes `starts[i]:starts[i + 1]`.

    Args:
        columns: The column of each note's pitch.
        entries: Each note's cost, from `entry_costs`.
        frame_counts: How many frames each note should get, with fractions. It gets at least one.
        starts: Where each template's notes begin, and where the last one's end.
        onset_offset: How much further along a pitch's column with an onset is.
        settings: Those of the warp that will use them.
    """
    whole_entries = np.rint(entries * settings.unit).astype(np.int16)
    inside_note = round((settings.mid_song_cost + settings.mid_phrase_cost) * settings.unit)
    frame_columns, frame_entries, frame_starts, frame_notes = _lay_out_frames(
        columns.astype(np.int16), whole_entries, frame_counts, starts, onset_offset, inside_note
    )
    return NoteTemplates(Templates(frame_columns, frame_entries, frame_starts), frame_notes)


@kernel
def _lay_out_frames(
    columns: NDArray[np.int16],
    entries: NDArray[np.int16],
    frame_counts: Floats,
    starts: NDArray[np.int64],
    onset_offset: int,
    inside_note: int,
) -> tuple[NDArray[np.int16], NDArray[np.int16], NDArray[np.int64], NDArray[np.int32]]:
    """The three fields of `Templates`, and each frame's note."""
    room = len(frame_counts)
    for count in frame_counts:
        room += int(count) + 1
    frame_columns = np.empty(room, np.int16)
    frame_entries = np.empty(room, np.int16)
    frame_notes = np.empty(room, np.int32)
    frame_starts = np.zeros(len(starts), np.int64)
    end = 0
    for template in range(len(starts) - 1):
        owed = 0.5  # what rounding has left over is passed on, so that the rhythm does not drift
        for note in range(starts[template], starts[template + 1]):
            count = max(int(owed + frame_counts[note]), 1)
            owed = max(owed + frame_counts[note] - count, -0.5)
            for frame in range(end, end + count):
                frame_columns[frame] = columns[note]
                frame_entries[frame] = inside_note
                frame_notes[frame] = note
            frame_columns[end] += onset_offset
            frame_entries[end] = entries[note]
            end += count
        frame_starts[template + 1] = end
    return frame_columns[:end], frame_entries[:end], frame_starts, frame_notes[:end]
