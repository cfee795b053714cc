"""Made-up pianos and guitars, so that the network meets more of them than the SoundFonts have.

A string is a sum of decaying partials. Stiffness sharpens the upper ones, the place where it is
struck removes some, and the instrument's body colours them all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import lfilter

from qbp.pitch.spectrum import SAMPLE_RATE
from training.phrases import Phrase, log_uniform
from training.sounds import LENGTH, Sound

_BLOCK = 256  # samples
_MOST_PARTIALS = 40
_HIGHEST_HERTZ = 7700
_LONGEST_NOTE = 3  # s
_BODY_POINTS = 60  # at which the body's response is given, from 30 Hz over eight octaves


@dataclass(frozen=True)
class _Instrument:
    """What all the notes of one made-up instrument share."""

    stiffness: float  # the coefficient of inharmonicity, at middle C
    slope: float  # the partials fall as their number to this power
    strike_point: float  # as a share of the string's length
    decay: float  # of the fundamental of middle C, in nepers a second
    treble_decay: float  # more nepers a second, for each kilohertz
    body_db: NDArray[np.float64]
    knock: float  # the level of the noise of the hammer or the pick
    release: float  # s
    mistuning: NDArray[np.float64]  # semitones, for each key


def _random_instrument(rng: Generator, piano: bool) -> _Instrument:
    octaves = np.linspace(0, 8, _BODY_POINTS)
    lowest_octave = rng.uniform(1, 2.8)
    weak_bass = -rng.uniform(4, 14) * np.maximum(lowest_octave - octaves, 0)
    stretch = 0.004 * (np.arange(128) - 62) * piano * rng.random()
    return _Instrument(
        stiffness=log_uniform(rng, 1e-4, 8e-4) if piano else log_uniform(rng, 5e-6, 1e-4),
        slope=rng.uniform(0.5, 2.2),
        strike_point=rng.uniform(0.1, 0.14) if piano else rng.uniform(0.08, 0.35),
        decay=log_uniform(rng, 0.7, 4),
        treble_decay=log_uniform(rng, 0.4, 6),
        body_db=weak_bass + rng.normal(0, rng.uniform(2, 6), _BODY_POINTS),
        knock=log_uniform(rng, 0.01, 0.5),
        release=log_uniform(rng, 0.015, 0.1),
        mistuning=stretch + rng.normal(0, rng.uniform(0.01, 0.05 if piano else 0.11), 128),
    )


def strings(
    rng: Generator, phrase: Phrase, velocities: NDArray[np.float64], tuning: float, piano: bool
) -> Sound:
    """The phrase on a new piano or guitar, which is `tuning` semitones sharp."""
    instrument = _random_instrument(rng, piano)
    sound = np.zeros(LENGTH)
    for (start, end, key), velocity in zip(phrase, velocities, strict=True):
        first = round(start * SAMPLE_RATE)
        held = min(end - start, _LONGEST_NOTE)
        length = min(round((held + 4 * instrument.release) * SAMPLE_RATE), LENGTH - first)
        if length <= 0:
            continue
        pitch = key + tuning + instrument.mistuning[int(key)]
        force = np.clip(velocity, 15, 127) / 127
        note = _string(rng, instrument, pitch, force, length)
        clock = np.arange(length, dtype=np.float32) / SAMPLE_RATE
        note *= np.exp(-np.maximum(clock - held, 0) / instrument.release)
        note *= np.minimum(clock / rng.uniform(0.001, 0.006), 1)
        knock = _knock(rng)[:length]
        note[: len(knock)] += instrument.knock * np.abs(note).max() * knock
        sound[first : first + length] += force**2 * note
    return sound


def _string(
    rng: Generator, instrument: _Instrument, pitch: float, force: float, length: int
) -> NDArray[np.float32]:
    """One undamped note. Each partial is a pair that beats: one fades fast, and one slowly."""
    octaves_up = (pitch - 60) / 12
    numbers = np.arange(1, _MOST_PARTIALS + 1)
    stiffness = instrument.stiffness * 2.2 ** max(octaves_up, -1)
    hertz = 440 * 2 ** ((pitch - 69) / 12) * numbers * np.sqrt(1 + stiffness * (numbers**2 - 1))
    audible = hertz < _HIGHEST_HERTZ
    numbers, hertz = numbers[audible], hertz[audible]

    strike_point = instrument.strike_point * rng.uniform(0.85, 1.15)
    levels = np.abs(np.sin(np.pi * numbers * strike_point)) + 0.08
    levels *= numbers ** -(instrument.slope + 0.8 * (0.7 - force))
    levels /= np.linalg.norm(levels)
    body_db = np.interp(np.log2(hertz / 30), np.linspace(0, 8, _BODY_POINTS), instrument.body_db)
    levels *= 10 ** ((body_db + rng.normal(0, 2, len(hertz))) / 20)

    decays = instrument.decay * 1.5**octaves_up + instrument.treble_decay * hertz / 1000
    detuned = hertz * (1 + rng.normal(0, 0.0012, len(hertz)))
    rates = np.r_[-2 * decays + 2j * np.pi * hertz, -0.5 * decays + 2j * np.pi * detuned]
    starts = np.r_[levels, 0.4 * levels] * np.exp(2j * np.pi * rng.random(len(rates)))

    # A partial is an exponential, so its value at each block's start, times its course within a
    # block, gives every sample. The sum over the partials is then one matrix product.
    block_times = np.arange(0, length, _BLOCK) / SAMPLE_RATE
    at_blocks = starts * np.exp(np.outer(block_times, rates))
    within_block = np.exp(np.outer(rates, np.arange(_BLOCK) / SAMPLE_RATE))
    samples = at_blocks.real @ within_block.real - at_blocks.imag @ within_block.imag
    return samples.ravel()[:length].astype(np.float32)


def _knock(rng: Generator) -> Sound:
    """A thud or a click, with a peak of 1."""
    noise = rng.normal(size=800) * np.exp(-np.arange(800) / log_uniform(rng, 30, 250))
    dulled = lfilter([1], [1, -rng.uniform(0.3, 0.98)], noise)
    return dulled / np.abs(dulled).max()
