"""A passage's salience, pooled into the few frames for each note that a warp works on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.matchers.melody.index import note_gaps
from qbp.matchers.melody.passages import Passage
from qbp.matchers.melody.tempo import normalised_gaps
from qbp.pitch.spectrum import FRAME_SECONDS

_TRACKED_ONSET_BONUS = 0.15  # added to the chance of an onset where the tracker began a note
_FAINTEST_ONSET = 0.05  # a peak below this chance is passed over
_ONSET_REACH = 1.5  # frames: an onset further than this from any frame lies in a pause

Floats = NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class QueryFrames:
    """A passage as frames. Pauses are cut short, so the frames may leave gaps in its time.

    Attributes:
        times: When each frame begins, in seconds.
        pitch: The mean salience in each, shaped (frames, thirds of a semitone).
        onset: The chance that a note begins in each.
        note_frames: For each frame, how many frames its note has.
    """

    times: Floats
    pitch: Floats
    onset: Floats
    note_frames: Floats

    @property
    def frame_seconds(self) -> float:
        """The length of a frame, if they are steady."""
        return float(np.diff(self.times).min())


def query_frames(passage: Passage, frames_per_note: float, *, steady: bool) -> QueryFrames:
    """Frames of one length if `steady`, or else frames that follow the tempo as it changes."""
    notes = passage.notes
    gaps = normalised_gaps(note_gaps(notes), np.array([0, len(notes)]))
    relative_gaps = gaps.seconds / gaps.seconds.mean() if steady else gaps.relative
    note_frames = frames_per_note * relative_gaps

    note_starts = np.r_[0, np.cumsum(note_frames)]  # in frames, with fractions
    frames = np.arange(int(note_starts[-1]))
    note_of_frame = np.searchsorted(note_starts, frames, side="right") - 1
    lengths = (gaps.seconds / note_frames)[note_of_frame]
    times = notes.onsets[note_of_frame] + (frames - note_starts[note_of_frame]) * lengths

    spans = np.c_[times, times + lengths] / FRAME_SECONDS
    pitch = _mean_rows(np.asarray(passage.pitch, np.float32), spans)
    return QueryFrames(times, pitch, _onsets(passage, times, lengths), note_frames[note_of_frame])


def _onsets(passage: Passage, times: Floats, lengths: Floats) -> Floats:
    """Each peak of the onset curve goes to the frame whose start is nearest."""
    curve = passage.onset
    padded = np.r_[0, curve, 0]
    heights = curve * ((curve > padded[:-2]) & (curve >= padded[2:]))
    tracked = np.rint(passage.notes.onsets / FRAME_SECONDS).astype(int).clip(0, len(heights) - 1)
    heights[tracked] += _TRACKED_ONSET_BONUS

    peaks = np.flatnonzero(heights > _FAINTEST_ONSET)
    peak_times = peaks * FRAME_SECONDS
    nearest = np.searchsorted(times + lengths / 2, peak_times).clip(max=len(times) - 1)
    is_near = np.abs(times[nearest] - peak_times) <= _ONSET_REACH * lengths[nearest]
    onsets = np.zeros(len(times))
    np.maximum.at(onsets, nearest[is_near], np.minimum(heights[peaks[is_near]], 1))
    return onsets


@kernel
def _mean_rows(rows: Floats, spans: Floats) -> Floats:
    """The mean of `rows` over each (start, end) in `spans`, shaped (spans, columns).

    A span may begin or end within a row, which then counts in part. Past the last row are zeros.
    """
    means = np.zeros((len(spans), rows.shape[1]), np.float32)
    for n in range(len(spans)):
        start, end = spans[n, 0], spans[n, 1]
        mean = means[n]
        for t in range(max(int(start), 0), min(int(end) + 1, len(rows))):
            share = np.float32((min(end, t + 1) - max(start, t)) / (end - start))
            row = rows[t]
            for column in range(len(mean)):
                mean[column] += share * row[column]
    return means
