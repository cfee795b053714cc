"""A room and a background, from recordings or made up. Sound is mono at 22,050 Hz."""

import os
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.random import Generator
from numpy.typing import NDArray

from qbp.audio.reading import SAMPLE_RATE, read_audio
from qbp.errors import AudioError
from qbp.sources import FilePath

_DIRECT = round(0.0025 * SAMPLE_RATE)  # samples after its peak that count as the direct sound

Sound = NDArray[np.floating]


def in_room(sound: Sound, room: float | FilePath, rng: Generator) -> Sound:
    """With a room as loud as the direct sound: its impulse response, or its decay in seconds."""
    tail: Sound
    if isinstance(room, int | float):
        time = np.arange(max(round(room * SAMPLE_RATE), 2 * _DIRECT)) / SAMPLE_RATE
        tail = rng.normal(size=len(time)) * 10 ** (-3 * time / room)
    else:
        tail = _recorded(os.fspath(room))
        tail = tail[np.abs(tail).argmax() :].copy()
    tail[:_DIRECT] = 0
    size = scipy.fft.next_fast_len(len(sound) + len(tail), real=True)
    echo = scipy.fft.irfft(scipy.fft.rfft(sound, size) * scipy.fft.rfft(tail, size), size)
    return _mixed(sound, echo[: len(sound)], 0)


def with_noise(sound: Sound, snr_db: float, noise: FilePath | None, rng: Generator) -> Sound:
    """With a random stretch of a recording, or else pink noise, `snr_db` below the sound."""
    if noise is None:
        spectrum = scipy.fft.rfft(rng.normal(size=len(sound)))
        hertz = np.maximum(scipy.fft.rfftfreq(len(sound), 1 / SAMPLE_RATE), 40)
        background = scipy.fft.irfft(spectrum / np.sqrt(hertz), len(sound))
    else:
        whole = _recorded(os.fspath(noise))
        background = whole.take(rng.integers(len(whole)) + np.arange(len(sound)), mode="wrap")
    return _mixed(sound, background, snr_db)


def _mixed(sound: Sound, other: Sound, below_db: float) -> Sound:
    mix = sound + other * sound.std() / (other.std() or 1) / 10 ** (below_db / 20)
    return np.asarray(0.8 * mix / (np.abs(mix).max() or 1), np.float32)


@lru_cache(maxsize=16)
def _recorded(path: str) -> Sound:
    samples = read_audio(path).samples
    if not samples.any():
        raise AudioError(f"{path} holds no sound.")
    return samples
