"""Random tunes and accompaniments.

A *phrase* is an array with a row for each note, whose columns are `START`, `END` and `PITCH`. Times
are in seconds, and pitches are MIDI numbers. A `key` is the pitch class of a major scale's tonic,
and a `pulse` is the length of the shortest usual note.

A clip is made again from its seed, so the order of the random draws is part of its definition.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Phrase = NDArray[np.float64]
START, END, PITCH = range(3)

_MAJOR = np.array([0, 2, 4, 5, 7, 9, 11])
_STEPS = np.array([0, 1, 2, 3, 4, 5, 7])  # degrees of the scale, from one note to the next
_STEP_CHANCES = np.array([0.2, 0.44, 0.18, 0.08, 0.05, 0.025, 0.025])
_LENGTHS = [1, 2, 3, 4, 6, 8]  # pulses
_LENGTH_CHANCES = [0.48, 0.3, 0.08, 0.08, 0.04, 0.02]


def chance(rng: Generator, probability: float) -> bool:
    """True with this probability."""
    return rng.random() < probability


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number from `low` to `high`, which is as likely to be in one octave as in another."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sometimes(rng: Generator, value: float, probability: float) -> float:
    """`value` with this probability, and otherwise zero."""
    return value if chance(rng, probability) else 0.0


def scale_pitch(key: int, degree: int) -> int:
    """The pitch of a degree of the scale, where degree 0 is the lowest tonic of all."""
    octave, step = divmod(degree, 7)
    return int(key + 12 * octave + _MAJOR[step])


def tune(
    rng: Generator, seconds: float, key: int, low: int, high: int, pulse: float, legato: bool
) -> Phrase:
    """A walk over a scale between two pitches, in loose time, with rests and repeated notes."""
    centre = rng.uniform(low + 4, high - 4)
    playable = [degree for degree in range(70) if low <= scale_pitch(key, degree) <= high]
    degrees = [degree for degree in playable if abs(scale_pitch(key, degree) - centre) <= 11]
    degree = int(rng.choice(degrees))
    usual_held_share = 1.0 if legato else rng.uniform(0.55, 1.0)
    begins_promptly = chance(rng, 0.9)
    time = rng.uniform(-1, 0.7) if begins_promptly else rng.uniform(1, 3)

    notes = []
    while time < seconds:
        written_length = pulse * rng.choice(_LENGTHS, p=_LENGTH_CHANCES)
        length = min(written_length * rng.lognormal(0, 0.08), 2.5)
        accidental = rng.choice([-1, 1]) if chance(rng, 0.1) else 0
        pitch = np.clip(scale_pitch(key, degree) + accidental, low, high)
        slurred = legato and chance(rng, 0.85)
        held_share = 1.0 if slurred else min(usual_held_share * rng.uniform(0.8, 1.1), 1)
        notes.append((time, time + max(length * held_share, 0.06), pitch))

        rest = rng.uniform(0.15, 1.3) if chance(rng, 0.06) else 0
        time += max(length, 0.065) + rest
        step_size = rng.choice(_STEPS, p=_STEP_CHANCES)
        direction = rng.choice([-1, 1])
        degree = int(np.clip(degree + step_size * direction, degrees[0], degrees[-1]))
    return np.array(notes)


def accompaniment(rng: Generator, seconds: float, key: int, melody: Phrase, pulse: float) -> Phrase:
    """Block chords, strums or pedalled arpeggios, mostly below the tune and often in step."""
    top = np.median(melody[:, PITCH]) + rng.uniform(-10, 4)
    bottom = max(top - rng.uniform(14, 32), 28)
    compass = np.arange(int(bottom), int(max(top, bottom + 12)) + 1)
    stagger = rng.choice([0.003, 0.003, 0.015])  # s between the notes of a chord
    block_chord_share = rng.random() ** 2
    pedalled = chance(rng, 0.7)

    notes = []
    chord = np.zeros(0)
    chord_end = -np.inf
    for time in _accompanying_times(rng, seconds, melody, pulse):
        is_new_chord = time >= chord_end
        if is_new_chord:
            chord = _chord(rng, key, compass)
            chord_end = time + rng.uniform(0.8, 2.5)
        count = min(int(rng.integers(2, 5)), len(chord)) if chance(rng, block_chord_share) else 1
        struck = set(rng.choice(chord, count, replace=False))
        if is_new_chord:
            struck.add(chord[0])  # a new chord always has its bass
        end = chord_end if pedalled else time + pulse * rng.uniform(0.7, 3)
        for order, pitch in enumerate(sorted(struck)):
            start = time + (order - 1) * stagger + rng.normal(0, 0.006)
            notes.append((start, end + 0.05, pitch))
    return np.array(notes).reshape(-1, 3)


def chords_under(rng: Generator, melody: Phrase) -> Phrase:
    """Close chords under some of the tune's notes, struck together or strummed upwards."""
    stagger = rng.choice([0.002, 0.008, 0.015])  # s between the notes of a chord
    notes = []
    for start, end, pitch in _some_notes(rng, melody, 0.2, 0.8):
        count = rng.integers(1, 5)
        intervals = rng.choice([3, 4, 5, 7], count, p=[0.3, 0.3, 0.3, 0.1])
        for order, semitones_below in enumerate(intervals.cumsum(), 1):
            notes.append((start - order * stagger, end, pitch - semitones_below))
    return np.array(notes).reshape(-1, 3)


def with_grace_notes(rng: Generator, melody: Phrase, share: float) -> Phrase:
    """Add pipers' cuts and taps: a flick to another pitch as this share of the notes begin."""
    notes = []
    for start, end, pitch in melody:
        if end - start > 0.11 and chance(rng, share):
            half_flick = rng.uniform(0.015, 0.05) / 2
            grace_pitch = pitch + rng.choice([-2, 2, 3, 5, 7])
            notes.append((start - half_flick, start + half_flick, grace_pitch))
            start += half_flick
        notes.append((start, end, pitch))
    phrase = np.array(notes)
    phrase[:-1, END] = np.minimum(phrase[:-1, END], phrase[1:, START])
    return phrase


def _some_notes(rng: Generator, melody: Phrase, least_share: float, most_share: float) -> Phrase:
    """A random choice of the notes."""
    draws = rng.random(len(melody))
    share = rng.uniform(least_share, most_share)
    return melody[draws < share]


def _accompanying_times(
    rng: Generator, seconds: float, melody: Phrase, pulse: float
) -> NDArray[np.float64]:
    """Some of the tune's onsets, and the steady beats that are clear of all its onsets."""
    with_tune = _some_notes(rng, melody, 0.2, 0.9)[:, START]
    beat_seconds = max(pulse * rng.choice([1, 2, 4]), 0.15)
    beats = np.arange(-1, seconds, beat_seconds)
    to_nearest_onset = np.abs(beats[:, None] - melody[:, START]).min(axis=1)
    return np.sort(np.r_[with_tune, beats[to_nearest_onset > 0.1]])


def _chord(rng: Generator, key: int, compass: NDArray[np.int64]) -> NDArray[np.int64]:
    """The pitches in `compass` of one of the key's triads, perhaps with a second or a seventh."""
    root = int(rng.integers(7))
    (added,) = rng.choice([0, 0, 1, 6], 1)
    pitch_classes = [scale_pitch(key, root + degree) % 12 for degree in (0, 2, 4, added)]
    return compass[np.isin(compass % 12, pitch_classes)]
