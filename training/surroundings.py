"""Synthetic rooms, noises and microphones. No recording is used, so all of them can test."""

import io
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal import fftconvolve

from qbp.pitch.spectrum import SAMPLE_RATE
from training import sounds
from training.phrases import log_uniform, tune
from training.sounds import LENGTH, SECONDS, TIMES, Sound, unit

_CLOCK = np.arange(LENGTH) / SAMPLE_RATE
_HERTZ = rfftfreq(LENGTH, 1 / SAMPLE_RATE) + 1


def in_room(rng: Generator, sound: Sound) -> Sound:
    """Early echoes and a tail of 0.2 to 2.5 s that dies faster in the treble."""
    decay = log_uniform(rng, 0.2, 2.5)
    clock = _CLOCK[: int(decay * SAMPLE_RATE)]
    spectrum, hertz = rfft(rng.normal(size=len(clock))), rfftfreq(len(clock), 1 / SAMPLE_RATE)
    low = 1 / (1 + (hertz / log_uniform(rng, 400, 3000)) ** 2)
    tail = irfft(spectrum * low, len(clock)) * 10 ** (-3 * clock / decay)
    tail += irfft(spectrum * (1 - low), len(clock)) * 10 ** (-rng.uniform(3, 7) * clock / decay)
    tail[: rng.integers(30, 250)] = 0
    tail[rng.integers(40, 800, 6)] += rng.normal(0, 5, 6)
    echo = unit(fftconvolve(sound, tail)[:LENGTH])
    return unit(sound) + echo * 10 ** (rng.uniform(-12, 8) / 20)


def _coloured(rng: Generator, sound: Sound, tilt: float, ripple_db: float) -> Sound:
    octaves = np.log2(np.maximum(_HERTZ, 30) / 30)
    decibels = tilt * octaves + np.interp(octaves, np.arange(17) / 2, rng.normal(0, ripple_db, 17))
    return unit(irfft(rfft(sound) * 10 ** (decibels / 20)))


def _birds(rng: Generator) -> Sound:
    sound = np.zeros(LENGTH)
    for _ in range(rng.integers(1, 5)):
        centre, length = log_uniform(rng, 1800, 6000), int(log_uniform(rng, 500, 5000))
        sweep = np.interp(np.arange(length), np.linspace(0, length, 4), rng.normal(0, 0.15, 4))
        start = rng.integers(LENGTH)
        for _ in range(rng.integers(1, 14)):
            hertz = np.minimum(centre * np.exp(sweep + rng.normal(0, 0.05)), 7800)
            chirp = np.sin(2 * np.pi * np.cumsum(hertz) / SAMPLE_RATE) * np.hanning(length)
            sound[(start + np.arange(length)) % LENGTH] += chirp * rng.lognormal(0, 0.6)
            start += int(length * rng.uniform(1, 2.5))
    return sound


def _knocks(rng: Generator) -> Sound:
    hits = rng.normal(size=LENGTH) ** 3 * (rng.random(LENGTH) < log_uniform(rng, 5e-5, 3e-3))
    ring = rng.normal(size=3000) * np.exp(-np.arange(3000) / log_uniform(rng, 10, 500))
    return _coloured(rng, fftconvolve(hits, ring)[:LENGTH], rng.uniform(-6, 2), 6)


def _babble(rng: Generator) -> Sound:
    sound = np.zeros(LENGTH)
    for _ in range(2):
        syllables = tune(rng, SECONDS, 0, 43, 62, 0.1, legato=False)
        talk = sounds.sung(rng, syllables, 2.5 * sounds.wander(rng, 0.06))
        sound += talk + np.roll(talk[::-1], rng.integers(LENGTH))
    return in_room(rng, sound)


def noise(rng: Generator, font: Path) -> Sound:
    """A steady or gusty background, often with birds, knocks, talk, drums or mains hum."""
    sound = _coloured(rng, rng.normal(size=LENGTH), rng.uniform(-8, 1), 4)
    sound *= np.interp(_CLOCK, TIMES, np.exp(rng.uniform(0, 0.5) * sounds.wander(rng, 0.2)))
    kind = rng.integers(9)
    if kind < 2:
        extra = in_room(rng, _birds(rng))
    elif kind == 2:
        extra = _knocks(rng)
    elif kind == 3:
        extra = _babble(rng)
    elif kind == 4:
        hits = tune(rng, SECONDS, 0, 35, 59, rng.uniform(0.12, 0.3), legato=True)
        extra = sounds.sampled(font, sounds.DRUMS, hits, rng.uniform(50, 120, len(hits)), 0 * TIMES)
    elif kind == 5:
        extra = sounds.drone(rng, rng.uniform(30, 50))
    else:
        return unit(sound)
    return unit(sound * log_uniform(rng, 0.05, 1) + unit(extra))


def recorded(rng: Generator, sound: Sound) -> Sound:
    """Through an uneven microphone; sometimes clipped, band-limited, coded or cut off."""
    sound = _coloured(rng, sound, rng.uniform(-2, 2), rng.uniform(0, 4))
    if rng.random() < 0.1:
        sound = np.tanh(sound * rng.uniform(0.3, 1.5))
    gain = 1 / np.sqrt(1 + (log_uniform(rng, 20, 350) / _HERTZ) ** 4)
    if rng.random() < 0.3:
        gain /= np.sqrt(1 + (_HERTZ / rng.uniform(3300, 4000)) ** 60)
    sound = irfft(rfft(sound) * gain)
    sound /= np.abs(sound).max() * 1.1 + 1e-9
    if rng.random() < 0.3:
        file = io.BytesIO()
        quality = rng.uniform(0.6, 1)
        soundfile.write(file, sound, SAMPLE_RATE, format="OGG", compression_level=quality)
        sound = soundfile.read(io.BytesIO(file.getvalue()))[0]
    return sound
