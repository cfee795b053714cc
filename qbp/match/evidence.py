"""A query's salience as tables of scores for the warp.

A score is a log-likelihood ratio: how much likelier the frame is if the melody has this pitch,
with or without an onset, than if it has any. So unheard frames score zero, either way.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.match.drawing import paced
from qbp.match.index import note_gaps
from qbp.match.settings import Pass
from qbp.notes import Notes

PER_NAT = 10  # whole-number scores for a nat in one frame
THIRDS = 3  # bins to a semitone
OCTAVE = 12 * THIRDS
CLASS_COLUMNS = 27  # twelve pitch classes, each in sixteen keys

Floats = NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class Heard:
    """A query: its notes, and the probabilities that they were read from.

    `pitch` is shaped (frames, thirds of a semitone), with the MIDI number `lowest` in bin 1.
    `sung` allows for a voice's loose pitch.
    """

    notes: Notes
    pitch: Floats
    onset: Floats
    frame_seconds: float
    lowest: int
    tuning: float
    sung: bool


@dataclass(frozen=True, eq=False)
class Frames:
    """The query pooled into the warp's frames, which begin at `times` (s)."""

    times: Floats
    pitch: Floats
    onset: Floats
    note_size: Floats  # of the note that each lies in, in frames


def pool(heard: Heard, per_note: float, *, steady: bool) -> Frames:
    """Frames of one length if `steady`, else paced by the notes nearby. Pauses are cut short."""
    notes = heard.notes
    kept, relative = paced(note_gaps(notes), np.array([0, len(notes)]))
    sizes = per_note * (kept / kept.mean() if steady else relative)
    bounds = np.r_[0, np.cumsum(sizes)]
    places = np.arange(int(bounds[-1]))
    note = np.searchsorted(bounds, places, side="right") - 1
    lengths = (kept / sizes)[note]
    times = notes.onsets[note] + (places - bounds[note]) * lengths

    spans = np.c_[times, times + lengths] / heard.frame_seconds
    pitch = _means(np.asarray(heard.pitch, np.float32), spans)
    around = np.r_[0, heard.onset, 0]
    peaks = heard.onset * ((heard.onset > around[:-2]) & (heard.onset >= around[2:]))
    peaks[np.rint(notes.onsets / heard.frame_seconds).astype(int).clip(0, len(peaks) - 1)] += 0.15
    at = np.flatnonzero(peaks > 0.05)
    frame = np.searchsorted(times + lengths / 2, at * heard.frame_seconds).clip(max=len(times) - 1)
    near = np.abs(times[frame] - at * heard.frame_seconds) <= 1.5 * lengths[frame]
    onset = np.zeros(len(times))
    np.maximum.at(onset, frame[near], np.minimum(peaks[at[near]], 1))
    return Frames(times, pitch, onset, sizes[note])


def class_evidence(frames: Frames, heard: Heard, settings: Pass) -> NDArray[np.int16]:
    """Shaped (frames, 2 x 27): pitch classes from C, then the same with an onset."""
    pitches = heard.lowest + (np.arange(frames.pitch.shape[1]) - 1) / THIRDS - heard.tuning
    distances = (pitches[:, None] - np.arange(CLASS_COLUMNS) + 6) % 12 - 6
    return _table(frames, _closeness(distances, settings), settings)


def pitch_evidence(frames: Frames, settings: Pass, other_octave: float) -> NDArray[np.int16]:
    """Shaped (frames, 2 x bins): the salience's own bins, then the same with an onset."""
    bins = frames.pitch.shape[1]
    distances = np.arange(1 - bins, bins) / THIRDS
    closeness = (1 - other_octave) * _closeness(distances, settings)
    closeness += other_octave * _closeness((distances + 6) % 12 - 6, settings)
    steps = np.arange(bins)[:, None] - np.arange(bins) + bins - 1
    return _table(frames, closeness[steps], settings)


def _closeness(distances: Floats, settings: Pass) -> Floats:
    """The density of an error of pitch, against that of any pitch in an octave."""

    def bell(width: float) -> Floats:
        heights = np.exp(np.maximum(-0.5 * (distances / width) ** 2, -20))
        return np.asarray(12 * heights / (width * np.sqrt(2 * np.pi)), np.float32)

    right = 1 - settings.wrong - settings.slip
    return right * bell(settings.spread) + settings.slip * bell(1.2) + settings.wrong


def _table(frames: Frames, closeness: Floats, settings: Pass) -> NDArray[np.int16]:
    sounding = np.minimum(frames.pitch.sum(axis=1), 1)
    pitch = np.log(_mixture(frames.pitch, closeness.astype(np.float32)) + (1 - sounding)[:, None])
    # The frames of one note say the same thing again, so a long note's count for less.
    weights = np.maximum(frames.note_size, 2) ** -settings.evenness
    pitch *= (weights / weights.mean())[:, None]
    usual = 1 / settings.per_note
    rows = []
    for chance in (0.25 * usual, 0.8):  # of hearing an onset within a note, and at its start
        ratio = frames.onset * chance / usual + (1 - frames.onset) * (1 - chance) / (1 - usual)
        weight = settings.onsets * np.maximum(sounding, frames.onset)
        rows.append(pitch + (weight * np.log(ratio))[:, None].astype(np.float32))
    return np.rint(PER_NAT * np.hstack(rows)).astype(np.int16)


@kernel
def _means(rows: Floats, spans: Floats) -> Floats:
    """Over each span of rows, whose ends may lie within one. Past the last, there are zeros."""
    means = np.zeros((len(spans), rows.shape[1]), np.float32)
    for n in range(len(spans)):
        start, end, mean = spans[n, 0], spans[n, 1], means[n]
        for t in range(max(int(start), 0), min(int(end) + 1, len(rows))):
            share, row = np.float32((min(end, t + 1) - max(start, t)) / (end - start)), rows[t]
            for column in range(len(mean)):
                mean[column] += share * row[column]
    return means


@kernel
def _mixture(chances: Floats, rows: Floats) -> Floats:
    """`chances @ rows`, passing over the many chances that are next to nothing."""
    mixed = np.zeros((len(chances), rows.shape[1]), np.float32)
    for frame in range(len(chances)):
        for which in range(len(rows)):
            chance = chances[frame, which]
            if chance > 1e-4:
                for column in range(rows.shape[1]):
                    mixed[frame, column] += chance * rows[which, column]
    return mixed
