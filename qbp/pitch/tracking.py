"""Notes from a salience map: the likeliest way to cut it into steady pitches and rests.

A Viterbi search puts each frame in a *state*, which is one of the map's pitch bins or a rest. A
*segment* is a run of frames in one state. Scores and costs are in *nats*, the unit of a natural
logarithm of likelihood: a cost of one nat makes something e times less likely.

A *stutter* is a brief note that is really the attack or the release of its neighbour.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.notes import Note, Notes
from qbp.onset.peaks import pick_peaks
from qbp.pitch.salience import BIN_PITCHES, Salience
from qbp.pitch.spectrum import FRAME_SECONDS, seconds_to_frames

ONSET_WEIGHT = 3.0  # multiplies an onset's log-odds; lower, and wobbles of pitch become notes
SPLITTING_ONSET = 0.4  # the probability at which an onset splits a pitch; higher merges repeats
SLUR_COST = 12.0  # nats, for a new pitch with no onset; lower turns slides into notes
REST_COST = 2.0  # nats, for ending a note
PROBABILITY_FLOOR = 0.01  # added to every state's, so that one odd frame cannot break a note
SHORTEST_FRAMES = 3  # anything briefer is an ornament or a slip

# A note is brief if it lasts less than this share of the typical length, and less than these
# seconds. More would swallow the short note of a dotted rhythm. Less leaves the attack of a bow
# or a reed as a note of its own.
STUTTER_SHARE = 0.27
STUTTER_SECONDS = 0.17
STUTTER_GAP = 0.03  # s: notes further apart than this are never joined
STUTTER_INTERVAL = 0.6  # semitones: nor are notes that differ by this much
SURE_ONSET = 0.8  # a brief note whose onset is this probable is not the release of another

_FAINTEST_ONSET = 0.02  # lower peaks of the onset curve are ignored
_SUREST_ONSET = 0.99  # higher peaks are lowered to this, which keeps their odds finite
_PITCH_REACH = 2  # a note's pitch is averaged over this many bins to either side of its state
_LEAST_MASS = 1e-9  # avoids dividing by zero where a segment has no salience
_UNREACHED = -1e9  # the score of a state before any path has entered it
_BELOW_ANY_SCORE = -1e18

_START, _END, _STATE = range(3)  # the columns of an array of segments; `_END` is exclusive

Floats = NDArray[np.float32]
Segments = NDArray[np.int64]


def track_notes(salience: Salience) -> Notes:
    """Cut a salience map into one line of notes.

    Args:
        salience: The map, as `salience_map` gives it.

    Returns:
        Notes that do not overlap, with times in whole frames of 20 ms. Their pitches are as
        heard, neither rounded nor corrected for tuning. There are none if no tune sounds.
    """
    log_likelihoods = _state_likelihoods(salience.pitch)
    np.log(log_likelihoods, out=log_likelihoods)
    segments = _viterbi(log_likelihoods, _note_start_scores(salience.onset), REST_COST)[::-1]

    is_pitched = segments[:, _STATE] < len(BIN_PITCHES)
    lengths = segments[:, _END] - segments[:, _START]
    is_note = is_pitched & (lengths >= SHORTEST_FRAMES)
    notes = Notes(
        onsets=segments[is_note, _START] * FRAME_SECONDS,
        durations=lengths[is_note] * FRAME_SECONDS,
        pitches=_mean_pitches(salience.pitch, segments[is_note], BIN_PITCHES),
    )
    return _without_stutters(notes, salience.onset)


def _note_start_scores(onset: Floats) -> NDArray[np.float64]:
    """The score for beginning a note in each frame, in nats. It is highest at a clear onset."""
    peaks = pick_peaks(onset, _FAINTEST_ONSET)
    heights = np.minimum(onset[peaks], _SUREST_ONSET)
    odds = heights / (1 - heights)
    relative_odds = odds * (1 - SPLITTING_ONSET) / SPLITTING_ONSET
    scores = np.full(len(onset), -SLUR_COST)
    scores[peaks] = np.maximum(ONSET_WEIGHT * np.log(relative_odds), -SLUR_COST)
    return scores


def _without_stutters(notes: Notes, onset: Floats) -> Notes:
    """Join each brief note to a neighbour of the same pitch, as its attack or its release."""
    if len(notes) < 2:
        return notes
    brief = min(STUTTER_SHARE * _typical_duration(notes), STUTTER_SECONDS)
    strengths = onset[seconds_to_frames(notes.onsets)]

    kept = [notes[0]]
    previous_strength = strengths[0]
    for note, strength in zip(notes[1:], strengths[1:], strict=True):
        previous = kept[-1]
        continues = _continues(previous, note)
        end = note.onset + note.duration
        if continues and previous.duration < brief:
            # The previous note was this one's attack. The stronger of the two onsets stands.
            start = previous.onset if previous_strength > strength else note.onset
            kept[-1] = Note(start, end - start, note.pitch)
            previous_strength = max(previous_strength, strength)
        elif continues and note.duration < brief and strength < SURE_ONSET:
            # This note is the previous one's release.
            kept[-1] = Note(previous.onset, end - previous.onset, previous.pitch)
        else:
            kept.append(note)
            previous_strength = strength
    return Notes.from_rows(kept)


def _typical_duration(notes: Notes) -> float:
    """The median duration in seconds, with each note counted once for each of its frames."""
    return float(np.median(np.repeat(notes.durations, seconds_to_frames(notes.durations))))


def _continues(previous: Note, note: Note) -> bool:
    """Whether a note follows another at once, on about the same pitch."""
    gap = note.onset - previous.onset - previous.duration
    return gap < STUTTER_GAP and abs(note.pitch - previous.pitch) < STUTTER_INTERVAL


@kernel
def _state_likelihoods(pitch: Floats) -> Floats:
    """From salience shaped (frames, bins), each state's likelihood, shaped (frames, bins + 1).

    A pitch's state also gets the salience of the two bins beside it, which allows for vibrato.
    The last state is the rest, which gets whatever probability the bins leave over.
    """
    frames, bins = pitch.shape
    likelihoods = np.empty((frames, bins + 1), np.float32)
    floor = np.float32(PROBABILITY_FLOOR)
    for t in range(frames):
        row = pitch[t]
        states = likelihoods[t]
        # With shifted views and the two end bins left out, the loop has no tests and vectorises.
        inner_states = states[1:-2]
        above = row[2:]
        below = row[:-2]
        for i in range(bins - 2):
            inner_states[i] = below[i] + row[i + 1] + above[i] + floor
        states[0] = row[0] + row[1] + floor
        states[-2] = row[-2] + row[-1] + floor
        states[-1] = max(1 - row.sum(), 0) + floor
    return likelihoods


@kernel
def _mean_pitches(
    pitch: Floats, segments: Segments, bin_pitches: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The centre of mass of each segment's salience near its state, which is finer than a bin.

    Args:
        pitch: The salience, shaped (frames, bins).
        segments: Shaped (segments, 3). None of them is a rest.
        bin_pitches: The MIDI number of each bin.
    """
    means = np.empty(len(segments))
    for n in range(len(segments)):
        state = segments[n, _STATE]
        total_mass = 0.0
        moment = 0.0
        for k in range(
            max(state - _PITCH_REACH, 0), min(state + _PITCH_REACH + 1, len(bin_pitches))
        ):
            mass = _LEAST_MASS
            for t in range(segments[n, _START], segments[n, _END]):
                mass += pitch[t, k]
            total_mass += mass
            moment += mass * bin_pitches[k]
        means[n] = moment / total_mass
    return means


@kernel
def _viterbi(
    log_likelihoods: Floats, note_start_scores: NDArray[np.float64], rest_cost: float
) -> Segments:
    """Find the best sequence of segments.

    Args:
        log_likelihoods: Shaped (frames, states). The last state is the rest.
        note_start_scores: The score for beginning a note in each frame, shaped (frames,).
        rest_cost: The cost of beginning a rest.

    Returns:
        Rows of (start frame, end frame, state), with the last segment first.
    """
    # Entering a state costs the same from any other, so a new segment always follows the best
    # state of the frame before. That makes a frame's work linear in the number of states, and
    # leaves only that best state, and the frame at which it began, to be kept for the way back.
    frames, states = log_likelihoods.shape
    rest = states - 1
    scores = np.full(states, _UNREACHED)
    scores[rest] = 0
    began = np.zeros(states, np.int64)
    best_state = np.zeros(frames, np.int64)
    best_began = np.zeros(frames, np.int64)
    best = 0.0
    for t in range(frames):
        previous_best = best
        best = _BELOW_ANY_SCORE
        for state in range(states):
            entering = previous_best + (note_start_scores[t] if state < rest else -rest_cost)
            if entering > scores[state]:
                scores[state] = entering
                began[state] = t
            scores[state] += log_likelihoods[t, state]
            if scores[state] > best:
                best = scores[state]
                best_state[t] = state
                best_began[t] = began[state]

    segments = np.empty((frames, 3), np.int64)
    count = 0
    end = frames
    while end > 0:
        start = best_began[end - 1]
        segments[count, _START] = start
        segments[count, _END] = end
        segments[count, _STATE] = best_state[end - 1]
        count += 1
        end = start
    return segments[:count]
