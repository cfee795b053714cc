"""Three ways to sound a phrase: SoundFont samples, a sum of harmonics, and a synthetic singer."""

from functools import cache
from pathlib import Path
from typing import Any

import fluidsynth
import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from qbp.pitch.spectrum import SAMPLE_RATE
from training.phrases import Phrase, log_uniform

SECONDS = 6
LENGTH = SECONDS * SAMPLE_RATE
CONTROL_RATE = 200  # Hz: pitch and level curves have this many points a second
TIMES = np.arange(SECONDS * CONTROL_RATE) / CONTROL_RATE
DRUMS = 128

Curve = NDArray[np.float64]
Sound = NDArray[np.float64]

_FONT_RATE = 25_600  # a control point is then two of FluidSynth's blocks of 64 samples
_DRY = {"synth.reverb.active": 0, "synth.chorus.active": 0}
_VOWEL_FORMANTS = np.array(
    [[750, 1250, 2600], [480, 1900, 2550], [300, 2250, 3000], [480, 850, 2550], [330, 800, 2400]]
)


def wander(rng: Generator, seconds: float) -> Curve:
    """Noise of unit size that changes over about `seconds`."""
    width = seconds * CONTROL_RATE
    return gaussian_filter1d(rng.normal(size=len(TIMES)), width, mode="wrap") * np.sqrt(3.5 * width)


def note_at(phrase: Phrase) -> NDArray[np.intp]:
    """The latest note to have begun, at each control point."""
    return np.maximum(np.searchsorted(phrase[:, 0], TIMES, side="right") - 1, 0)


def vibrato(rng: Generator, phrase: Phrase, depth: float) -> Curve:
    """In semitones, growing over each note."""
    age = np.clip((TIMES - phrase[note_at(phrase), 0]) / rng.uniform(0.05, 0.5), 0, 1)
    phase = np.cumsum(rng.uniform(4.5, 7) + 0.3 * wander(rng, 0.3)) / CONTROL_RATE
    return depth * age * np.sin(2 * np.pi * phase)


def unit(sound: Sound) -> Sound:
    return sound / (sound.std() + 1e-9)


@cache
def _synthesiser(font: Path) -> tuple[Any, int]:
    synthesiser = fluidsynth.Synth(gain=0.6, samplerate=_FONT_RATE, **_DRY)
    return synthesiser, synthesiser.sfload(str(font))


def sampled(
    font: Path, program: int, phrase: Phrase, velocities: NDArray[np.float64], bend: Curve
) -> Sound:
    """A General MIDI program, bent by `bend` semitones."""
    synthesiser, font_id = _synthesiser(font)
    synthesiser.all_sounds_off(0)
    synthesiser.get_samples(_FONT_RATE // 10)
    synthesiser.program_select(0, font_id, DRUMS if program == DRUMS else 0, program % DRUMS)
    events: dict[int, list[tuple[int, int]]] = {}
    for (start, end, pitch), velocity in zip(phrase, velocities, strict=True):
        again = phrase[(phrase[:, 2] == pitch) & (phrase[:, 0] > start), 0].min(initial=end)
        first, last = max(round(start * CONTROL_RATE), 0), round(again * CONTROL_RATE)
        if last > first:
            events.setdefault(first, []).append((int(np.clip(velocity, 15, 127)), int(pitch)))
            events.setdefault(last, []).append((0, int(pitch)))
    blocks = []
    for point, semitones in enumerate(bend):
        for velocity, pitch in sorted(events.get(point, [])):
            if velocity:
                synthesiser.noteon(0, pitch, velocity)
            else:
                synthesiser.noteoff(0, pitch)
        synthesiser.pitch_bend(0, int(semitones * 4096))
        blocks.append(synthesiser.get_samples(_FONT_RATE // CONTROL_RATE))
    stereo = np.concatenate(blocks).astype(np.float32)
    return soxr.resample(stereo[::2] + stereo[1::2], _FONT_RATE, SAMPLE_RATE).astype(float)


def harmonics(rng: Generator, pitch: Curve, levels: NDArray[np.float64]) -> Sound:
    """Partials of a moving pitch. `levels` has a curve for each harmonic."""
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    phase = (np.cumsum(_per_sample(hertz)) / SAMPLE_RATE % 1 * 2 * np.pi).astype(np.float32)
    ramp = np.linspace(0, 1, LENGTH // len(TIMES), endpoint=False, dtype=np.float32)
    sound = np.zeros(LENGTH, np.float32)
    for number, level in enumerate(levels, 1):
        level = (level * (number * hertz < 7700)).astype(np.float32)
        if level.any():
            smooth = level[:, None] + np.diff(level, append=level[-1])[:, None] * ramp
            sound += smooth.ravel() * np.sin(number * phase + np.float32(rng.uniform(0, 6.3)))
    return sound.astype(float)


def blown(rng: Generator, phrase: Phrase, bend: Curve) -> Sound:
    """Anything from a pure whistle to a reed whose fundamental is weak, tongued or slurred."""
    index = note_at(phrase)
    pitch = gaussian_filter1d(phrase[index, 2], log_uniform(rng, 0.3, 4)) + bend
    level = _gate(phrase) * rng.lognormal(0, 0.25, len(phrase))[index]
    repeated = np.r_[False, np.diff(phrase[:, 2]) == 0]
    for start in phrase[repeated | (rng.random(len(phrase)) < rng.random() ** 2), 0]:
        level *= 1 - rng.uniform(0.65, 1) * _bump(start - 0.015, rng.uniform(0.01, 0.03))
    level = gaussian_filter1d(level, log_uniform(rng, 0.6, 4)) * np.exp(0.2 * wander(rng, 0.1))

    numbers = np.arange(1, 25)[:, None]
    decibels = -rng.choice([rng.uniform(-2, 8), rng.uniform(6, 28)]) * np.log2(numbers)
    decibels = (
        decibels
        + rng.normal(0, 4, (24, 1))
        + rng.normal(0, 3, (24, 128))[:, phrase[index, 2].astype(int)]
    )
    decibels[1::2] -= rng.uniform(5, 25) * (rng.random() < 0.25)
    decibels[0] -= rng.uniform(5, 18) * (rng.random() < 0.2)
    tone = unit(harmonics(rng, pitch, gaussian_filter1d(10 ** (decibels / 20), 1) * level))
    breath = unit(lfilter([1], [1, -rng.uniform(0, 0.9)], rng.normal(size=LENGTH)))
    return tone + unit(breath * _per_sample(level)) * log_uniform(rng, 0.003, 0.25)


def drone(rng: Generator, pitch: float) -> Sound:
    levels = rng.lognormal(0, 0.7, (30, 1)) / np.arange(1, 31)[:, None] ** rng.uniform(0.3, 1.3)
    return unit(harmonics(rng, pitch + 0.02 * wander(rng, 0.3), levels * np.ones(len(TIMES))))


def sung(rng: Generator, phrase: Phrase, bend: Curve) -> Sound:
    """Hums, "la", "da" or words: formants, consonants, scoops, glides and an unsteady pitch."""
    index = note_at(phrase)
    pitch = gaussian_filter1d(phrase[index, 2], rng.uniform(2, 9)) + bend
    pitch += rng.uniform(0.03, 0.22) * wander(rng, 0.05) + 0.06 * wander(rng, 0.008)
    level = _gate(phrase) * rng.lognormal(0, 0.3, len(phrase))[index]
    age = np.maximum(TIMES - phrase[index, 0], 0)
    level *= np.exp(-age * rng.uniform(0, 2))
    closed, hiss = np.zeros(len(TIMES)), np.zeros(len(TIMES))
    words, habit, scoop = rng.random() < 0.5, rng.integers(4), rng.uniform(0, 1.6)
    for number, (start, end, note) in enumerate(phrase):
        consonant = rng.integers(4) if words else habit
        width = min(rng.uniform(0.015, 0.045), (end - start) / 4)
        before = _bump(start - width, width)
        if consonant == 0:  # l, m, n
            closed += before
            level *= 1 - rng.uniform(0.2, 0.7) * before
        elif consonant < 3:  # d, t, s, or a fresh breath
            level *= 1 - np.minimum(before * rng.uniform(0.8, 1.8), 1)
            hiss += _bump(start - width / 2, width / consonant) * log_uniform(rng, 0.01, 0.5)
            pitch += rng.normal(0, 0.7) * before
        elif note == phrase[number - 1, 2]:
            level *= 1 - rng.uniform(0.5, 0.9) * before
        pitch -= scoop * rng.normal(0.6, 0.7) * _bump(start, min(0.06, (end - start) / 4))
        pitch -= scoop * rng.normal(0.3, 0.6) * _bump(end, min(0.04, (end - start) / 6))
    level = gaussian_filter1d(level, rng.uniform(1.5, 4)) * np.exp(0.15 * wander(rng, 0.04))

    vowels = rng.integers(5, size=len(phrase) if words else 1).repeat(1 if words else len(phrase))
    formants = gaussian_filter1d(_VOWEL_FORMANTS[vowels[index]] * rng.uniform(0.9, 1.25), 6, axis=0)
    hertz = np.arange(1, 41)[:, None] * 440 * 2 ** ((pitch - 69) / 12)
    levels = (hertz / 200) ** -rng.uniform(0.4, 1.6)
    for centre in (*formants.T, 3500):
        ratio = hertz / centre
        levels /= np.sqrt((1 - ratio**2) ** 2 + (ratio * rng.uniform(90, 220) / centre) ** 2)
    nasal = np.clip(closed + (not words and rng.random() < 0.5), 0, 1)
    levels /= 1 + nasal * (hertz / rng.uniform(300, 600)) ** 2.5
    tone = unit(harmonics(rng, pitch, levels * level))
    air = hiss + level * log_uniform(rng, 0.004, 0.15)
    return tone + lfilter([1, rng.uniform(-0.9, 0.9)], 1, rng.normal(size=LENGTH)) * _per_sample(
        air
    )


def _gate(phrase: Phrase) -> Curve:
    start, end, _ = phrase[note_at(phrase)].T
    return ((start <= TIMES) & (end > TIMES)).astype(float)


def _bump(centre: float, width: float) -> Curve:
    return np.exp(-0.5 * ((TIMES - centre) / width) ** 2)


def _per_sample(curve: Curve) -> Sound:
    return np.interp(np.arange(LENGTH) / SAMPLE_RATE, TIMES, curve)
