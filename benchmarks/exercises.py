"""What people play that is no song: scales, arpeggios, and open strings being tuned."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

import qbp
from benchmarks.non_tunes import NonTune
from qbp.audio import Recording
from qbp.evaluation import synthesise
from qbp.evaluation.acoustics import in_room, with_noise
from qbp.evaluation.synthesis import SAMPLE_RATE, find_soundfont
from qbp.scores.voices import together

_SCALES = [(0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 8, 11), tuple(range(12))]
_CHORDS = [(0, 4, 7), (0, 3, 7), (0, 4, 7, 10)]
_GUITAR_STRINGS = np.array([40, 45, 50, 55, 59, 64])


def exercises(count: int, seed: int) -> Iterator[NonTune]:
    """`count` of each kind, in a room."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        instrument = ("piano", "guitar", "ocarina")[number % 3]
        for kind, patterns in (("a scale", _SCALES), ("an arpeggio", _CHORDS)):
            notes = _up_and_down(rng, patterns[rng.integers(len(patterns))], instrument)
            yield NonTune(kind, _in_a_room(rng, notes, instrument))
        yield NonTune("tuning up", _in_a_room(rng, _tuning_up(rng), "guitar"))


def _up_and_down(rng: Generator, pattern: tuple[int, ...], instrument: str) -> qbp.Notes:
    """Over one or two octaves, once or twice, and on a piano sometimes with both hands."""
    keynote = rng.integers(12) + {"piano": 55, "guitar": 45, "ocarina": 62}[instrument]
    octaves = rng.integers(1, 3)
    rising = [12 * octave + step for octave in range(octaves) for step in pattern]
    there_and_back = [*rising, 12 * octaves, *rising[:0:-1]]
    pitches = keynote + np.array([*there_and_back * rng.integers(1, 3), 0])
    gaps = rng.uniform(0.18, 0.55) * rng.lognormal(0, 0.07, len(pitches))
    notes = qbp.Notes(gaps.cumsum(), gaps, pitches)
    if instrument == "piano" and rng.random() < 0.5:
        return together(notes, qbp.Notes(notes.onsets + 0.01, gaps, pitches - 12))
    return notes


def _tuning_up(rng: Generator) -> qbp.Notes:
    """Each string a few times, coming into tune."""
    pitches = []
    for string in _GUITAR_STRINGS[:: rng.choice([1, -1])]:
        pitches += list(string + rng.normal(0, 0.25) * 0.5 ** np.arange(rng.integers(1, 5)))
    gaps = rng.uniform(0.5, 1.1) * rng.lognormal(0, 0.25, len(pitches))
    return qbp.Notes(gaps.cumsum(), 1.5 * gaps, pitches)


def _in_a_room(rng: Generator, notes: qbp.Notes, instrument: str) -> Recording:
    sound = in_room(synthesise(notes, instrument, soundfont=find_soundfont()), 0.6, rng)
    return Recording.from_array(with_noise(sound, 25, None, rng), SAMPLE_RATE)
