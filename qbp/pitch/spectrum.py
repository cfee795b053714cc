"""What the salience network hears: four views of the spectrum, on a semitone axis."""

from functools import cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

SAMPLE_RATE = 16_000
HOP = 320
FRAME_SECONDS = HOP / SAMPLE_RATE
BINS_PER_SEMITONE = 3
LOWEST_SEMITONE = 24  # MIDI: 33 Hz
SEMITONES = 95  # up to 7.5 kHz
VIEWS = 4

# Changing any of these, or those above, means training the network again.
_LONG_WINDOW, _LONG_FFT = 1536, 2048  # 96 ms: resolves a low guitar string
_SHORT_WINDOW, _SHORT_FFT = 512, 512  # 32 ms: resolves an attack
_RANGE_DB = 70.0  # below the loudest partial nearby
_LEVEL_FRAMES = 75  # "nearby" is 1.5 s either way, so a bump hides nothing further off
_FLOOR_PERCENTILE = 20  # of each bin over the clip: hum, hiss and drones
_CONTRAST_DB = 35.0
_BLOCK_FRAMES = 256  # frames transformed at once, to bound memory


def spectral_views(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Level, height above the noise floor, level in a short window, and rise, each in 0 to 1.

    `samples` is mono at 16 kHz, at any level. Frame `i` is centred on `i * FRAME_SECONDS`.
    The shape is (frames, semitones, 3 bins x 4 views).

    >>> spectral_views(np.zeros(16_000, np.float32)).shape
    (51, 95, 12)
    """
    samples = samples / max(float(np.abs(samples).max(initial=0.0)), 1e-30)
    long = _decibels(samples, _LONG_WINDOW, _LONG_FFT)
    short = short_decibels(samples)

    peaks = np.pad(long.max(axis=1), _LEVEL_FRAMES, mode="edge")
    loudest = sliding_window_view(peaks, 2 * _LEVEL_FRAMES + 1).max(axis=1)
    bottom = np.maximum(loudest, -60)[:, None] - np.float32(_RANGE_DB)
    long, short = np.maximum(long, bottom), np.maximum(short, bottom)

    rank = len(long[::2]) * _FLOOR_PERCENTILE // 100
    floor = np.partition(long[::2], rank, axis=0)[rank]
    around = np.pad(long, ((2, 1), (0, 0)), mode="edge")

    views = np.empty((*long.shape, VIEWS), np.float32)
    views[..., 0] = (long - bottom) / _RANGE_DB
    views[..., 1] = (long - floor) / _CONTRAST_DB
    views[..., 2] = (short - bottom) / _RANGE_DB
    views[..., 3] = (around[3:] - around[:-3]) / (2 * _CONTRAST_DB) + 0.5
    return np.clip(views, 0, 1, out=views).reshape(len(long), SEMITONES, -1)


def short_decibels(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """The level in 32 ms windows, shaped (frames, thirds of a semitone)."""
    return _decibels(samples, _SHORT_WINDOW, _SHORT_FFT)


def _decibels(samples: NDArray[np.float32], window: int, size: int) -> NDArray[np.float32]:
    frames = sliding_window_view(np.pad(samples, window // 2), window)[::HOP]
    taper = np.hanning(window).astype(np.float32) * np.float32(4 / window)
    power = np.empty((len(frames), SEMITONES * BINS_PER_SEMITONE), np.float32)
    for first in range(0, len(frames), _BLOCK_FRAMES):
        block = slice(first, first + _BLOCK_FRAMES)
        spectrum = scipy.fft.rfft(frames[block] * taper, size)
        power[block] = (spectrum.real**2 + spectrum.imag**2) @ _filter_bank(size)
    return 10 * np.log10(power + np.float32(1e-14))


@cache
def _filter_bank(size: int) -> NDArray[np.float32]:
    """Triangles a third of a semitone apart, none narrower than the FFT's own spacing."""
    pitches = LOWEST_SEMITONE + (np.arange(SEMITONES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    centres = 440 * 2 ** ((pitches - 69) / 12) * size / SAMPLE_RATE
    widths = np.maximum(centres * (2 ** (1 / 12 / BINS_PER_SEMITONE) - 1), 1)
    distances = np.abs(np.arange(size // 2 + 1)[:, None] - centres) / widths
    return np.maximum(1 - distances, 0).astype(np.float32)
