"""Notes from a salience map: the likeliest way to cut it into steady pitches and rests."""

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.notes import Note, Notes
from qbp.onset.peaks import pick_peaks
from qbp.pitch.salience import BIN_PITCHES, Salience
from qbp.pitch.spectrum import FRAME_SECONDS

# Scores are in nats.
ONSET_WEIGHT = 3.0  # of an onset's log-odds; lower, and wobbles of pitch become notes
EVEN_ONSET = 0.4  # the height at which an onset splits a steady pitch; higher merges repeats
SLUR_COST = 12.0  # of a new pitch with no onset; lower turns slides into notes
REST_COST = 2.0  # of ending a note
PITCH_FLOOR = 0.01  # of a frame's probability, so that one odd frame cannot break a note
SHORTEST_FRAMES = 3  # anything briefer is an ornament or a slip
# A note is brief under this share of the usual length, and under these seconds. More would join
# the short note of a dotted rhythm; less leaves a bow's or a reed's attack as a note of its own.
STUTTER_SHARE, STUTTER_SECONDS = 0.27, 0.17
SURE_ONSET = 0.8


def track_notes(salience: Salience) -> Notes:
    """One line of notes, with pitches as heard: not rounded and not corrected for tuning."""
    fit = _chances(salience.pitch)
    np.log(fit, out=fit)
    begin = np.full(len(fit), -SLUR_COST)
    peaks = pick_peaks(salience.onset, 0.02)
    heights = np.minimum(salience.onset[peaks], 0.99)
    odds = heights / (1 - heights) * (1 - EVEN_ONSET) / EVEN_ONSET
    begin[peaks] = np.maximum(ONSET_WEIGHT * np.log(odds), -SLUR_COST)

    segments = _segments(fit, begin, REST_COST)[::-1]
    starts, ends, states = segments.T
    segments = segments[(states < len(BIN_PITCHES)) & (ends - starts >= SHORTEST_FRAMES)]
    starts, ends = segments[:, :2].T
    pitches = _centres(salience.pitch, segments, BIN_PITCHES)
    notes = Notes(starts * FRAME_SECONDS, (ends - starts) * FRAME_SECONDS, pitches)
    return _without_stutters(notes, salience.onset)


def _without_stutters(notes: Notes, onset: NDArray[np.float32]) -> Notes:
    """Join a brief note to a neighbour of its own pitch: it is that one's attack or release."""
    if len(notes) < 2:
        return notes
    typical = np.repeat(notes.durations, np.rint(notes.durations / FRAME_SECONDS).astype(int))
    brief = min(STUTTER_SHARE * float(np.median(typical)), STUTTER_SECONDS)
    heights = onset[np.rint(notes.onsets / FRAME_SECONDS).astype(int)]
    rows, height = [notes[0]], heights[0]
    for note, own in zip(notes[1:], heights[1:], strict=True):
        last = rows[-1]
        joined = (
            note.onset - last.onset - last.duration < 0.03 and abs(note.pitch - last.pitch) < 0.6
        )
        if joined and last.duration < brief:
            start = last.onset if height > own else note.onset
            rows[-1] = Note(start, note.onset + note.duration - start, note.pitch)
            height = max(height, own)
        elif joined and note.duration < brief and own < SURE_ONSET:
            rows[-1] = last._replace(duration=note.onset + note.duration - last.onset)
        else:
            rows.append(note)
            height = own
    return Notes.from_rows(rows)


@kernel
def _chances(pitch: NDArray[np.float32]) -> NDArray[np.float32]:
    """Of each pitch or its neighbours, and last of a rest."""
    frames, bins = pitch.shape
    chances, floor = np.empty((frames, bins + 1), np.float32), np.float32(PITCH_FLOOR)
    for t in range(frames):
        row, wide = pitch[t], chances[t]
        inner, above, below = wide[1:-2], row[2:], row[:-2]
        for i in range(bins - 2):
            inner[i] = below[i] + row[i + 1] + above[i] + floor
        wide[0], wide[-2] = row[0] + row[1] + floor, row[-2] + row[-1] + floor
        wide[-1] = max(1 - row.sum(), 0) + floor
    return chances


@kernel
def _centres(
    pitch: NDArray[np.float32], segments: NDArray[np.int64], bin_pitches: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The mean pitch of each segment's salience, within two bins of its state."""
    centres = np.empty(len(segments))
    for n in range(len(segments)):
        total = moment = 0.0
        for near in range(max(segments[n, 2] - 2, 0), min(segments[n, 2] + 3, len(bin_pitches))):
            mass = 1e-9
            for t in range(segments[n, 0], segments[n, 1]):
                mass += pitch[t, near]
            total, moment = total + mass, moment + mass * bin_pitches[near]
        centres[n] = moment / total
    return centres


@kernel
def _segments(
    fit: NDArray[np.float32], begin: NDArray[np.float64], rest_cost: float
) -> NDArray[np.int64]:
    """Viterbi. Rows are (first frame, end frame, state), last first; the last state is a rest."""
    frames, states = fit.shape
    score = np.full(states, -1e9)
    score[-1] = 0
    since = np.zeros(states, np.int64)
    leader = np.zeros((frames, 2), np.int64)  # each frame's best state, and when it began
    best = 0.0
    for t in range(frames):
        before, best = best, -1e18
        for state in range(states):
            fresh = before + (begin[t] if state < states - 1 else -rest_cost)
            if fresh > score[state]:
                score[state], since[state] = fresh, t
            score[state] += fit[t, state]
            if score[state] > best:
                best = score[state]
                leader[t, 0], leader[t, 1] = state, since[state]
    rows = np.empty((frames, 3), np.int64)
    count, end = 0, frames
    while end > 0:
        rows[count, 0], rows[count, 1], rows[count, 2] = leader[end - 1, 1], end, leader[end - 1, 0]
        count, end = count + 1, leader[end - 1, 1]
    return rows[:count]
