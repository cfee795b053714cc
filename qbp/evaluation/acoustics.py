"""Adding a room's echo and background noise to a test query, from recordings or made up.

All sound is mono at 22,050 Hz, shaped (samples,). An *impulse response* is what a room makes of a
single click.
"""

import os
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.random import Generator
from numpy.typing import NDArray

from qbp.audio.reading import SAMPLE_RATE, read_audio
from qbp.errors import AudioError
from qbp.evaluation.synthesis import with_headroom
from qbp.sources import FilePath

_DIRECT_SAMPLES = round(0.0025 * SAMPLE_RATE)  # the direct sound: 2.5 ms from a response's peak
_DECAY_DECADES = 3  # a room's decay time is how long its echo takes to fall by 60 dB
_LOWEST_PINK_HERTZ = 40  # pink noise is flat below this, or rumble would take most of its power

Sound = NDArray[np.floating]


def in_room(sound: Sound, room: float | FilePath, rng: Generator) -> Sound:
    """Add a room's echo, as loud as the direct sound.

    Args:
        sound: The dry sound.
        room: A decay time in seconds, for a made-up room, or the file of an impulse response.
        rng: The source of a made-up room's randomness.

    Returns:
        Sound of the same length, with a peak of 0.8.
    """
    if isinstance(room, int | float):
        response = _made_up_response(room, rng)
    else:
        recorded = _read_sound(os.fspath(room))
        peak = np.abs(recorded).argmax()
        response = recorded[peak:].copy()
    response[:_DIRECT_SAMPLES] = 0  # which leaves only the echo

    size = scipy.fft.next_fast_len(len(sound) + len(response), real=True)
    echo_spectrum = scipy.fft.rfft(sound, size) * scipy.fft.rfft(response, size)
    echo = scipy.fft.irfft(echo_spectrum, size)[: len(sound)]
    return _mixed(sound, echo, below_db=0)


def with_noise(sound: Sound, snr_db: float, noise: FilePath | None, rng: Generator) -> Sound:
    """Add background noise.

    Args:
        sound: The clean sound.
        snr_db: How far the noise is below the sound, in dB.
        noise: A recording to take a random stretch of, looped if need be, or `None` for pink noise.
        rng: The source of randomness.

    Returns:
        Sound of the same length, with a peak of 0.8.
    """
    if noise is None:
        background = _pink_noise(len(sound), rng)
    else:
        recorded = _read_sound(os.fspath(noise))
        start = rng.integers(len(recorded))
        background = recorded.take(start + np.arange(len(sound)), mode="wrap")
    return _mixed(sound, background, below_db=snr_db)


def _made_up_response(decay_seconds: float, rng: Generator) -> Sound:
    """An impulse response that is white noise, dying away."""
    length = max(round(decay_seconds * SAMPLE_RATE), 2 * _DIRECT_SAMPLES)
    time = np.arange(length) / SAMPLE_RATE
    envelope = 10 ** (-_DECAY_DECADES * time / decay_seconds)
    return rng.normal(size=length) * envelope


def _pink_noise(length: int, rng: Generator) -> Sound:
    """Noise with the same power in every octave."""
    white_spectrum = scipy.fft.rfft(rng.normal(size=length))
    hertz = np.maximum(scipy.fft.rfftfreq(length, 1 / SAMPLE_RATE), _LOWEST_PINK_HERTZ)
    return scipy.fft.irfft(white_spectrum / np.sqrt(hertz), length)


def _mixed(sound: Sound, other: Sound, below_db: float) -> Sound:
    """Add `other`, at a level that is `below_db` under that of `sound`."""
    equally_loud = other * sound.std() / (other.std() or 1)
    return with_headroom(sound + equally_loud / 10 ** (below_db / 20))


@lru_cache(maxsize=16)
def _read_sound(path: str) -> Sound:
    """Read a room or a noise. Many queries share the array, so it must not be changed."""
    samples = read_audio(path).samples
    if not samples.any():
        raise AudioError(f"{path} holds no sound.")
    return samples
