"""Synthetic rooms, noises and microphones. Real recordings of these are all kept for testing."""

import io
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal import fftconvolve

from qbp.pitch.spectrum import SAMPLE_RATE
from training import sounds
from training.phrases import chance, log_uniform, tune
from training.sounds import LENGTH, SECONDS, TIMES, Sound, unit

_SAMPLE_TIMES = np.arange(LENGTH) / SAMPLE_RATE
_HERTZ = rfftfreq(LENGTH, 1 / SAMPLE_RATE) + 1  # of a sound's spectrum, moved off zero
_EARLY_ECHOES = 6
_RIPPLE_OCTAVES = np.arange(17) / 2  # above 30 Hz, at which an uneven response is drawn
_RING_SAMPLES = 3000  # after a knock
# What may be heard over the background. Each entry is equally likely.
_EXTRAS = "birds", "birds", "knocks", "talk", "drums", "hum", None, None, None


def in_room(rng: Generator, sound: Sound) -> Sound:
    """Add early echoes, and a tail of 0.2 to 2.5 s that dies faster in the treble."""
    echo = unit(fftconvolve(sound, _room_response(rng))[:LENGTH])
    echo_db = rng.uniform(-12, 8)
    return unit(sound) + echo * 10 ** (echo_db / 20)


def noise(rng: Generator, font: Path) -> Sound:
    """A steady or gusty background, often with birds, knocks, talk, drums or mains hum."""
    white = rng.normal(size=LENGTH)
    background = _coloured(rng, white, tilt_db=rng.uniform(-8, 1), ripple_db=4)
    gusts = np.exp(rng.uniform(0, 0.5) * sounds.wander(rng, 0.2))
    background *= np.interp(_SAMPLE_TIMES, TIMES, gusts)
    match _EXTRAS[rng.integers(len(_EXTRAS))]:
        case "birds":
            extra = in_room(rng, _birds(rng))
        case "knocks":
            extra = _knocks(rng)
        case "talk":
            extra = _talk(rng)
        case "drums":
            extra = _drums(rng, font)
        case "hum":
            extra = sounds.drone(rng, pitch=rng.uniform(30, 50))
        case _:
            return unit(background)
    return unit(background * log_uniform(rng, 0.05, 1) + unit(extra))


def recorded(rng: Generator, sound: Sound) -> Sound:
    """The sound through an uneven microphone, and sometimes clipped, band-limited or encoded."""
    sound = _coloured(rng, sound, tilt_db=rng.uniform(-2, 2), ripple_db=rng.uniform(0, 4))
    if chance(rng, 0.1):
        sound = np.tanh(sound * rng.uniform(0.3, 1.5))

    lowest_hertz = log_uniform(rng, 20, 350)
    gain = 1 / np.sqrt(1 + (lowest_hertz / _HERTZ) ** 4)
    if chance(rng, 0.3):  # as on a telephone
        highest_hertz = rng.uniform(3300, 4000)
        gain /= np.sqrt(1 + (_HERTZ / highest_hertz) ** 60)
    sound = irfft(rfft(sound) * gain)

    sound /= np.abs(sound).max() * 1.1 + 1e-9
    if chance(rng, 0.3):
        sound = _through_vorbis(sound, compression=rng.uniform(0.6, 1))
    return sound


def _room_response(rng: Generator) -> Sound:
    """The echoes of a click, without the click itself."""
    decay_seconds = log_uniform(rng, 0.2, 2.5)  # in which the bass falls by 60 dB
    length = int(decay_seconds * SAMPLE_RATE)
    times = _SAMPLE_TIMES[:length]
    spectrum = rfft(rng.normal(size=length))
    crossover_hertz = log_uniform(rng, 400, 3000)
    bass_share = 1 / (1 + (rfftfreq(length, 1 / SAMPLE_RATE) / crossover_hertz) ** 2)

    bass = irfft(spectrum * bass_share, length)
    treble = irfft(spectrum * (1 - bass_share), length)
    bass_decay = 10 ** (-3 * times / decay_seconds)
    treble_decay = 10 ** (-rng.uniform(3, 7) * times / decay_seconds)
    response = bass * bass_decay + treble * treble_decay

    first_echo = rng.integers(30, 250)
    response[:first_echo] = 0
    early_echoes = rng.integers(40, 800, _EARLY_ECHOES)
    response[early_echoes] += rng.normal(0, 5, _EARLY_ECHOES)
    return response


def _coloured(rng: Generator, sound: Sound, tilt_db: float, ripple_db: float) -> Sound:
    """Filter by a slope of `tilt_db` for each octave, with random bumps of about `ripple_db`."""
    octaves = np.log2(np.maximum(_HERTZ, 30) / 30)
    bumps = rng.normal(0, ripple_db, len(_RIPPLE_OCTAVES))
    decibels = tilt_db * octaves + np.interp(octaves, _RIPPLE_OCTAVES, bumps)
    return unit(irfft(rfft(sound) * 10 ** (decibels / 20)))


def _birds(rng: Generator) -> Sound:
    """A few birds, each of which repeats a chirp of its own."""
    sound = np.zeros(LENGTH)
    for _bird in range(rng.integers(1, 5)):
        centre_hertz = log_uniform(rng, 1800, 6000)
        length = int(log_uniform(rng, 500, 5000))
        samples = np.arange(length)
        sweep = np.interp(samples, np.linspace(0, length, 4), rng.normal(0, 0.15, 4))
        start = rng.integers(LENGTH)
        for _chirp in range(rng.integers(1, 14)):
            hertz = np.minimum(centre_hertz * np.exp(sweep + rng.normal(0, 0.05)), 7800)
            chirp = np.sin(2 * np.pi * np.cumsum(hertz) / SAMPLE_RATE) * np.hanning(length)
            sound[(start + samples) % LENGTH] += chirp * rng.lognormal(0, 0.6)
            start += int(length * rng.uniform(1, 2.5))
    return sound


def _knocks(rng: Generator) -> Sound:
    """Clicks of very uneven strength, each of which rings briefly."""
    strengths = rng.normal(size=LENGTH) ** 3
    draws = rng.random(LENGTH)
    clicks = strengths * (draws < log_uniform(rng, 5e-5, 3e-3))
    ring = rng.normal(size=_RING_SAMPLES)
    ring *= np.exp(-np.arange(_RING_SAMPLES) / log_uniform(rng, 10, 500))
    knocks = fftconvolve(clicks, ring)[:LENGTH]
    return _coloured(rng, knocks, tilt_db=rng.uniform(-6, 2), ripple_db=6)


def _talk(rng: Generator) -> Sound:
    """Two quick voices that hold no pitch. Each is also played backwards, which makes four."""
    sound = np.zeros(LENGTH)
    for _voice in range(2):
        syllables = tune(rng, SECONDS, key=0, low=43, high=62, pulse=0.1, legato=False)
        voice = sounds.sung(rng, syllables, bend=2.5 * sounds.wander(rng, 0.06))
        backwards = np.roll(voice[::-1], rng.integers(LENGTH))
        sound += voice + backwards
    return in_room(rng, sound)


def _drums(rng: Generator, font: Path) -> Sound:
    pulse = rng.uniform(0.12, 0.3)
    hits = tune(rng, SECONDS, key=0, low=35, high=59, pulse=pulse, legato=True)
    velocities = rng.uniform(50, 120, len(hits))
    return sounds.sampled(font, sounds.DRUMS, hits, velocities, bend=np.zeros(len(TIMES)))


def _through_vorbis(sound: Sound, compression: float) -> Sound:
    file = io.BytesIO()
    soundfile.write(file, sound, SAMPLE_RATE, format="OGG", compression_level=compression)
    decoded, _ = soundfile.read(io.BytesIO(file.getvalue()))
    return decoded
