"""Ways in which people really play a tune, each as a function from its notes to samples."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

import qbp
from qbp.audio import Recording
from qbp.evaluation import synthesise
from qbp.evaluation.playing import into_range
from qbp.evaluation.synthesis import SAMPLE_RATE, TIMBRES, find_soundfont
from qbp.scores.voices import together

Habit = Callable[[qbp.Notes, Generator], np.ndarray]

_FADE_SECONDS = 0.02  # at each end of a reed's note
_VIBRATO_HERTZ = 5.5


def plainly(notes: qbp.Notes, rng: Generator, instrument: str | None = None) -> np.ndarray:
    """The notes as they are, on this instrument or on a random one."""
    instrument = instrument or str(rng.choice(list(TIMBRES)))
    notes = into_range(notes, TIMBRES[instrument].centre, rng)
    return synthesise(notes, instrument, soundfont=find_soundfont())


def stretched(notes: qbp.Notes, rng: Generator, stretch: float) -> np.ndarray:
    """Everything lasts `stretch` times as long."""
    return plainly(_retimed(notes, stretch=stretch), rng)


def hesitating(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    """The player is slow, and waits before a quarter of the notes."""
    waits = rng.uniform(0.3, 1.5, len(notes))
    hesitates = rng.random(len(notes)) < 0.25
    return plainly(_retimed(notes, stretch=1.5, delays=(waits * hesitates).cumsum()), rng)


def with_long_pause(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    """The player stops after 5 s, and goes on 10 s later."""
    return plainly(_retimed(notes, delays=10.0 * (notes.onsets > 5)), rng)


def false_start(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    """The player breaks off after a few notes, and begins again."""
    first_try = notes[: rng.integers(4, 8)]
    second_try = _retimed(notes, delays=first_try.ends[-1] + 0.8)
    return plainly(together(first_try, second_try), rng)


def twice(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    """The whole tune is repeated without a break."""
    repeat = _retimed(notes, delays=notes.ends[-1])
    return plainly(together(notes, repeat), rng)


def after_talk(notes: qbp.Notes, rng: Generator, speech: Iterator[Recording]) -> np.ndarray:
    """The next recording of `speech` comes before the tune."""
    return np.r_[next(speech).samples, plainly(notes, rng)]


def after_silence(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    """The player begins after 20 s."""
    return plainly(_retimed(notes, delays=20), rng)


def strummed(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    """A guitar's strings ring on, and every third note is the top of a chord."""
    ringing = qbp.Notes(notes.onsets, notes.durations + 1, notes.pitches)
    tops = notes[::3]
    intervals_below = rng.choice([3, 4, 5], len(tops)), 8, 12
    lower_strings = [
        qbp.Notes(tops.onsets - 0.012 * string, tops.durations + 1, tops.pitches - below)
        for string, below in enumerate(intervals_below, 1)
    ]
    return plainly(together(ringing, *lower_strings), rng, "guitar")


def on_reed(
    notes: qbp.Notes, rng: Generator, vibrato: float = 0, drift: float = 0, drone: float = 0
) -> np.ndarray:
    """A reedy tone, with nothing left to chance.

    `vibrato`, and the `drift` over the whole clip, are in semitones. `drone` is the level of each
    of two drones, against that of the tune.
    """
    notes = into_range(notes, 66)
    times = np.arange(0, notes.ends[-1], 1 / SAMPLE_RATE)
    current = (np.searchsorted(notes.onsets, times) - 1).clip(0)  # the note of each sample
    to_nearer_end = np.minimum(times - notes.onsets[current], notes.ends[current] - times)
    level = np.clip(to_nearer_end / _FADE_SECONDS, 0, 1)

    shake = vibrato * np.sin(2 * np.pi * _VIBRATO_HERTZ * times)
    pitches = notes.pitches[current] + shake + drift * times / times[-1]
    tonic = np.full(len(times), np.median(notes.pitches) - 12)
    drones = _reed_tone(tonic) + _reed_tone(tonic - 12)
    return level * _reed_tone(pitches) + drone * drones


def _retimed(notes: qbp.Notes, stretch: float = 1, delays: np.ndarray | float = 0) -> qbp.Notes:
    return qbp.Notes(notes.onsets * stretch + delays, notes.durations * stretch, notes.pitches)


def _reed_tone(pitches: np.ndarray) -> np.ndarray:
    """Eight harmonics of a sawtooth, from a pitch for each sample."""
    radians_a_second = 2 * np.pi * 440 * 2 ** ((pitches - 69) / 12)
    phase = np.cumsum(radians_a_second / SAMPLE_RATE)
    return sum(np.sin(harmonic * phase) / harmonic for harmonic in range(1, 9))
