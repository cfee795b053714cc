"""Random tunes and accompaniments. Each is an array with rows of (start, end, MIDI pitch)."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Phrase = NDArray[np.float64]

_MAJOR = np.array([0, 2, 4, 5, 7, 9, 11])
_STEPS = np.array([0, 1, 2, 3, 4, 5, 7])
_STEP_ODDS = np.array([0.2, 0.44, 0.18, 0.08, 0.05, 0.025, 0.025])


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def scale_pitch(key: int, degree: int) -> int:
    return int(key + 12 * (degree // 7) + _MAJOR[degree % 7])


def tune(
    rng: Generator, seconds: float, key: int, low: int, high: int, pulse: float, legato: bool
) -> Phrase:
    """A walk over a scale, on a loose grid of `pulse` seconds, with rests and repeated notes."""
    centre = rng.uniform(low + 4, high - 4)
    degrees = [d for d in range(70) if low <= scale_pitch(key, d) <= high]
    degrees = [d for d in degrees if abs(scale_pitch(key, d) - centre) <= 11]
    degree = int(rng.choice(degrees))
    held = 1.0 if legato else rng.uniform(0.55, 1.0)
    time = rng.uniform(-1, 0.7) if rng.random() < 0.9 else rng.uniform(1, 3)
    rows = []
    while time < seconds:
        length = pulse * rng.choice([1, 2, 3, 4, 6, 8], p=[0.48, 0.3, 0.08, 0.08, 0.04, 0.02])
        length = min(length * rng.lognormal(0, 0.08), 2.5)
        slip = rng.choice([-1, 1]) if rng.random() < 0.1 else 0
        share = 1.0 if legato and rng.random() < 0.85 else min(held * rng.uniform(0.8, 1.1), 1)
        pitch = np.clip(scale_pitch(key, degree) + slip, low, high)
        rows.append((time, time + max(length * share, 0.06), pitch))
        time += max(length, 0.065) + (rng.uniform(0.15, 1.3) if rng.random() < 0.06 else 0)
        step = int(rng.choice(_STEPS, p=_STEP_ODDS) * rng.choice([-1, 1]))
        degree = int(np.clip(degree + step, degrees[0], degrees[-1]))
    return np.array(rows)


def accompaniment(rng: Generator, seconds: float, key: int, melody: Phrase, pulse: float) -> Phrase:
    """Block chords, strums or pedalled arpeggios, mostly below the tune and often in step."""
    top = np.median(melody[:, 2]) + rng.uniform(-10, 4)
    bottom = max(top - rng.uniform(14, 32), 28)
    stagger = rng.choice([0.003, 0.003, 0.015])
    blocks, pedal = rng.random() ** 2, rng.random() < 0.7
    beats = melody[rng.random(len(melody)) < rng.uniform(0.2, 0.9), 0]
    others = np.arange(-1, seconds, max(pulse * rng.choice([1, 2, 4]), 0.15))
    others = others[np.abs(others[:, None] - melody[:, 0]).min(axis=1) > 0.1]
    rows, chord_ends, chord = [], -9.0, np.zeros(0)
    for time in np.sort(np.r_[beats, others]):
        fresh = time >= chord_ends
        if fresh:
            root = int(rng.integers(7))
            tones = [0, 2, 4, *rng.choice([0, 0, 1, 6], 1)]
            classes = [scale_pitch(key, root + tone) % 12 for tone in tones]
            pitches = np.arange(int(bottom), int(max(top, bottom + 12)) + 1)
            chord = pitches[np.isin(pitches % 12, classes)]
            chord_ends = time + rng.uniform(0.8, 2.5)
        count = min(int(rng.integers(2, 5)), len(chord)) if rng.random() < blocks else 1
        struck = {*rng.choice(chord, count, replace=False), *(chord[:1] if fresh else [])}
        end = chord_ends if pedal else time + pulse * rng.uniform(0.7, 3)
        for order, pitch in enumerate(sorted(struck)):
            rows.append((time + (order - 1) * stagger + rng.normal(0, 0.006), end + 0.05, pitch))
    return np.array(rows).reshape(-1, 3)


def chords_under(rng: Generator, melody: Phrase) -> Phrase:
    """Close chords that some of the tune's notes top, struck together or strummed upwards."""
    stagger, rows = rng.choice([0.002, 0.008, 0.015]), []
    for start, end, pitch in melody[rng.random(len(melody)) < rng.uniform(0.2, 0.8)]:
        below = rng.choice([3, 4, 5, 7], rng.integers(1, 5), p=[0.3, 0.3, 0.3, 0.1]).cumsum()
        rows += [(start - n * stagger, end, pitch - step) for n, step in enumerate(below, 1)]
    return np.array(rows).reshape(-1, 3)


def with_grace_notes(rng: Generator, melody: Phrase, share: float) -> Phrase:
    """Pipers' cuts and taps: a flick to another pitch at the start of some notes."""
    rows = []
    for start, end, pitch in melody:
        if end - start > 0.11 and rng.random() < share:
            flick = rng.uniform(0.015, 0.05)
            rows.append(
                (start - flick / 2, start + flick / 2, pitch + rng.choice([-2, 2, 3, 5, 7]))
            )
            start += flick / 2
        rows.append((start, end, pitch))
    phrase = np.array(rows)
    phrase[:-1, 1] = np.minimum(phrase[:-1, 1], phrase[1:, 0])
    return phrase
