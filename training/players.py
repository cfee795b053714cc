"""Random performances of a random tune, with one function for each kind of player.

They all take the same arguments: the SoundFont to use if they use one, the key, and the `bend`
that the player starts from, which says how far out of tune the instrument is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from qbp.pitch.spectrum import SAMPLE_RATE
from training import phrases, sounds, surroundings
from training.phrases import END, PITCH, START, Phrase, chance, log_uniform, sometimes
from training.sounds import SECONDS, Curve, Sound, unit


@dataclass(frozen=True, eq=False)
class Performance:
    """A sound, and the truth about it.

    Attributes:
        sound: All that was played, with any chords, drones and ornaments.
        melody: The notes of the tune alone.
        bend: How far the tune is from its written pitches, apart from its vibrato.
    """

    sound: Sound
    melody: Phrase
    bend: Curve


Player = Callable[[Generator, Path, int, Curve], Performance]


class _Instrument(NamedTuple):
    """A General MIDI program, counted from 0, with its lowest and highest notes."""

    program: int
    low: int
    high: int


# An instrument that is listed more than once is chosen more often. The ocarina is left out, since
# the generated test recordings use one of the same SoundFonts for it.
_PIANOS = [_Instrument(program, 43, 96) for program in (0, 0, 0, 0, 1, 2, 4, 5)]
_PLUCKED = [
    *(_Instrument(program, 40, 86) for program in (24, 24, 24, 25, 25, 25, 26, 27)),  # guitars
    _Instrument(6, 40, 86),  # harpsichord
    _Instrument(46, 40, 86),  # harp
    _Instrument(105, 40, 86),  # banjo
    _Instrument(107, 40, 86),  # koto
    _Instrument(11, 53, 89),  # vibraphone
    _Instrument(12, 48, 90),  # marimba
    _Instrument(10, 60, 96),  # music box
    _Instrument(32, 37, 60),  # acoustic bass
    _Instrument(15, 55, 86),  # dulcimer
    _Instrument(29, 45, 84),  # overdriven guitar
]
_HELD = [
    _Instrument(40, 55, 96),  # violin
    _Instrument(41, 48, 84),  # viola
    _Instrument(42, 37, 72),  # cello
    _Instrument(56, 54, 84),  # trumpet
    _Instrument(57, 40, 72),  # trombone
    _Instrument(60, 41, 76),  # French horn
    _Instrument(64, 56, 86),  # soprano saxophone
    _Instrument(65, 49, 81),  # alto saxophone
    _Instrument(66, 44, 76),  # tenor saxophone
    _Instrument(68, 58, 89),  # oboe
    _Instrument(70, 37, 72),  # bassoon
    _Instrument(71, 50, 89),  # clarinet
    _Instrument(72, 74, 98),  # piccolo
    _Instrument(73, 60, 96),  # flute
    _Instrument(74, 60, 96),  # recorder
    _Instrument(75, 60, 90),  # pan flute
    _Instrument(21, 53, 79),  # accordion
    _Instrument(22, 60, 90),  # harmonica
    _Instrument(109, 60, 86),  # bagpipe
    _Instrument(110, 55, 90),  # fiddle
    _Instrument(111, 58, 86),  # shanai
    _Instrument(20, 48, 86),  # reed organ
]
_STRUMMED_PROGRAMS = [24, 24, 25, 25, 26, 27, 0, 0]  # guitars and the piano
_FLUTE_PROGRAMS = [72, 73, 74, 75]
_LONGEST_RING = 1.5  # s for which a struck note counts as the tune's pitch


def struck(rng: Generator, font: Path, key: int, bend: Curve) -> Performance:
    """A piano or a plucked instrument, whose notes may ring on over an accompaniment."""
    is_piano = chance(rng, 0.55)
    instruments = _PIANOS if is_piano else _PLUCKED
    program, low, high = instruments[rng.integers(len(instruments))]
    accompanied = chance(rng, 0.55 if is_piano else 0.2)
    if accompanied:
        low = min(max(low, 57), high - 12)  # leaves room below the tune
    pulse = log_uniform(rng, 0.1, 0.45)
    melody = phrases.tune(rng, SECONDS, key, low, high, pulse, legato=chance(rng, 0.5))

    ringing = melody.copy()
    ringing[:, END] += sometimes(rng, log_uniform(rng, 0.02, 1.5), 0.5)
    played = ringing
    force = rng.uniform(60, 112)
    velocities = rng.normal(force, rng.uniform(3, 12), len(played))
    if accompanied:
        left_hand = phrases.accompaniment(rng, SECONDS, key, melody, pulse)
        left_force = force * rng.uniform(0.55, 0.95)
        played = np.r_[played, left_hand]
        velocities = np.r_[velocities, rng.normal(left_force, 8, len(left_hand))]

    starts = melody[:, START]
    melody[:, END] = np.clip(ringing[:, END], starts + 0.12, starts + _LONGEST_RING)
    return Performance(sounds.sampled(font, program, played, velocities, bend), melody, bend)


def sustained(rng: Generator, font: Path, key: int, bend: Curve) -> Performance:
    """A bowed or blown instrument, sometimes with grace notes, vibrato or drones."""
    synthetic = chance(rng, 0.5)
    program, low, high = _HELD[rng.integers(len(_HELD))]
    pulse = log_uniform(rng, 0.085, 0.45)
    melody = phrases.tune(rng, SECONDS, key, low, high, pulse, legato=chance(rng, 0.7))
    graced_share = sometimes(rng, rng.uniform(0, 0.5), 0.4)
    played = phrases.with_grace_notes(rng, melody, graced_share)

    bend = bend + _mistuned_notes(rng, melody, spread=rng.uniform(0, 0.15))
    vibrato_depth = sometimes(rng, rng.uniform(0, 0.5), 0.5)
    with_vibrato = bend + sounds.vibrato(rng, melody, vibrato_depth)
    if synthetic:
        wavering = rng.uniform(0, 0.08) * sounds.wander(rng, 0.03)
        sound = sounds.blown(rng, played, with_vibrato + wavering)
    else:
        velocities = rng.normal(rng.uniform(60, 110), 8, len(played))
        sound = sounds.sampled(font, program, played, velocities, with_vibrato)
    sound = unit(sound)

    if chance(rng, 0.2):
        octave = (np.median(melody[:, PITCH]) - key) // 12
        tonic = key + 12 * octave + bend.mean()
        drone_count = rng.integers(1, 3)
        for below in rng.choice([24, 12, 5, 0], drone_count, p=[0.5, 0.3, 0.1, 0.1]):
            sound += sounds.drone(rng, tonic - below) * log_uniform(rng, 0.05, 0.7)
    return Performance(sound, melody, bend)


def sung(rng: Generator, font: Path, key: int, bend: Curve) -> Performance:
    """A singer who misses each note a little, and drifts."""
    pulse = log_uniform(rng, 0.14, 0.45)
    melody = phrases.tune(rng, SECONDS, key, 40, 79, pulse, legato=chance(rng, 0.75))
    errors = _mistuned_notes(rng, melody, spread=0.25) + 0.1 * sounds.wander(rng, 0.2)
    bend = bend + errors
    vibrato_depth = sometimes(rng, rng.uniform(0, 0.9), 0.35)
    with_vibrato = bend + sounds.vibrato(rng, melody, vibrato_depth)
    return Performance(sounds.sung(rng, melody, with_vibrato), melody, bend)


def strummed(rng: Generator, font: Path, key: int, bend: Curve) -> Performance:
    """A ringing tune, with close chords under it that are about as loud."""
    program = rng.choice(_STRUMMED_PROGRAMS)
    pulse = log_uniform(rng, 0.12, 0.45)
    melody = phrases.tune(rng, SECONDS, key, 50, 80, pulse, legato=True)
    ringing = melody.copy()
    ringing[:, END] += rng.uniform(0, 1.5)
    played = np.r_[ringing, phrases.chords_under(rng, ringing)]
    velocities = rng.normal(rng.uniform(70, 105), 7, len(played))
    velocities[len(melody) :] *= rng.uniform(0.8, 1.05)
    melody[:, END] = np.minimum(ringing[:, END], melody[:, START] + _LONGEST_RING)
    return Performance(sounds.sampled(font, program, played, velocities, bend), melody, bend)


def fluting(rng: Generator, font: Path, key: int, bend: Curve) -> Performance:
    """A nearly pure, wavering tone. A room makes it flutter as if it were played again."""
    pulse = log_uniform(rng, 0.14, 0.6)
    melody = phrases.tune(rng, SECONDS, key, 60, 93, pulse, legato=chance(rng, 0.5))
    wavering = bend + sounds.vibrato(rng, melody, depth=rng.uniform(0, 0.25))
    wavering += rng.uniform(0, 0.08) * sounds.wander(rng, log_uniform(rng, 0.01, 0.1))
    if chance(rng, 0.5):
        velocities = rng.normal(90, 8, len(melody))
        sound = sounds.sampled(font, rng.choice(_FLUTE_PROGRAMS), melody, velocities, wavering)
    else:
        sound = sounds.blown(rng, melody, wavering)

    middle_hertz = 440 * 2 ** ((melody[:, PITCH].mean() - 69) / 12)
    low_pass = butter(2, middle_hertz, fs=SAMPLE_RATE, output="sos")
    return Performance(surroundings.in_room(rng, sosfilt(low_pass, sound)), melody, bend)


def _mistuned_notes(rng: Generator, melody: Phrase, spread: float) -> Curve:
    """A bend that puts each note out of tune by about `spread` semitones."""
    return rng.normal(0, spread, len(melody))[sounds.note_at(melody)]
