"""Generated queries with chords, for fitting the harmony matcher's constants and confidences.

A player takes one guitar part or a whole piano piece, drops and misses some notes, and lets the
tempo wander.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from qbp import Notes
from qbp.audio import Recording
from qbp.evaluation import Trial
from qbp.evaluation.acoustics import in_room, with_noise
from qbp.evaluation.synthesis import SAMPLE_RATE, synthesise
from qbp.scores import read_scores
from training import chord_phrases
from training.phrases import Phrase, log_uniform

_GUITAR_PROGRAMS = range(24, 31)
_FEWEST_NOTES = 14
_KEYBOARD_SHARE = 0.15  # of piano queries, which are given as notes and not as sound
FONTS = sorted(Path("/usr/share/sounds/sf2").glob("*.sf2"))


def chord_queries(
    data: Path,
    songs: Sequence[Path],
    instrument: str,
    count: int,
    seed: int,
    seconds: tuple[float, float] = (4, 15),
) -> Iterator[Trial]:
    """`count` queries within `seconds` in length, from `songs`, on "piano" or "guitar"."""
    rng = np.random.default_rng(seed)
    made = 0
    while made < count:
        song = songs[rng.integers(len(songs))]
        parts = list(read_scores(song)[0].parts)
        if instrument == "guitar":
            guitars = [part for part in parts if part.program in _GUITAR_PROGRAMS]
            parts = [guitars[rng.integers(len(guitars))]] if guitars else []
        if not parts:
            continue
        played = _played(
            rng, chord_phrases.phrase_of(parts), instrument, log_uniform(rng, *seconds)
        )
        if len(played) >= _FEWEST_NOTES:
            made += 1
            yield Trial(f"{instrument}-{made}", _query(rng, data, played, instrument), (song.name,))


def _played(rng: Generator, piece: Phrase, instrument: str, seconds: float) -> Phrase:
    """Some seconds of a piece, with a person's faults."""
    semitones = int(rng.integers(-5, 6)) if rng.random() < 0.5 else 0
    start = rng.choice(piece[:, 0]) - 0.3
    phrase = chord_phrases.cut(piece, start, seconds, log_uniform(rng, 0.8, 1.4), semitones)

    # Rubato: the clock runs fast and slow by turns.
    knots = np.arange(round(seconds) + 20)
    clock = np.r_[0, rng.lognormal(0, rng.uniform(0.02, 0.2), len(knots) - 1).cumsum()]
    phrase[:, :2] = np.interp(phrase[:, :2], knots, clock)
    phrase[:, 1] = np.minimum(phrase[:, 1], phrase[:, 0] + 3)

    care = rng.choice([0, 0.04, 0.08, 0.15])
    phrase = phrase[rng.random(len(phrase)) >= 1.5 * care]
    slips = rng.choice([-12, -2, -1, 1, 2, 12], len(phrase))
    phrase[:, 2] += slips * (rng.random(len(phrase)) < care)
    stagger = log_uniform(rng, 0.003, 0.025) if instrument == "guitar" else rng.uniform(0, 0.006)
    return chord_phrases.performed(rng, phrase, stagger, pedal=rng.random() < 0.3)


def _query(rng: Generator, data: Path, played: Phrase, instrument: str) -> Notes | Recording:
    starts, ends, pitches = played.T
    if instrument == "piano" and rng.random() < _KEYBOARD_SHARE:
        return Notes(starts, ends - starts, pitches)
    notes = Notes(starts, ends - starts, pitches + rng.uniform(-0.4, 0.4))
    sound = synthesise(notes, instrument, soundfont=FONTS[rng.integers(len(FONTS))])
    rooms, noises = (sorted((data / name).iterdir()) for name in ("rooms", "noise"))
    if rng.random() < 0.8:
        sound = in_room(sound, rooms[rng.integers(len(rooms))], rng)
    sound = with_noise(sound, rng.uniform(5, 30), noises[rng.integers(len(noises))], rng)
    return Recording.from_array(sound, SAMPLE_RATE)
