"""What the salience network hears: four views of the spectrum, on a semitone axis."""

from functools import cache

import numpy as np
from numba.extending import register_jitable
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.kernels.fourier import Spectrometer
from qbp.kernels.running import on_all_cores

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


def spectral_views(samples: NDArray[np.float32]) -> NDArray[np.uint8]:
    """Level, height above the noise floor, level in a short window, and rise, each as a byte.

    `samples` is mono at 16 kHz, at any level. Frame `i` is centred on `i * FRAME_SECONDS`.
    The shape is (frames, semitones, 3 bins x 4 views).

    >>> spectral_views(np.zeros(16_000, np.float32)).shape
    (51, 95, 12)
    """
    samples = samples / max(float(np.abs(samples).max(initial=0.0)), 1e-30)
    meters = _spectrometer(_LONG_WINDOW, _LONG_FFT), _spectrometer(_SHORT_WINDOW, _SHORT_FFT)
    long, short = on_all_cores(lambda meter: meter.decibels(samples, HOP), meters)

    peaks = np.pad(long.max(axis=1), _LEVEL_FRAMES, mode="edge")
    loudest = sliding_window_view(peaks, 2 * _LEVEL_FRAMES + 1).max(axis=1)
    bottom = np.maximum(loudest, -60) - np.float32(_RANGE_DB)
    rank = len(long[::2]) * _FLOOR_PERCENTILE // 100
    floor = np.sort(np.maximum(long[::2], bottom[::2, None]).T.copy(), axis=1)[:, rank].copy()
    return _views(long, short, bottom, floor).reshape(len(long), SEMITONES, -1)


def short_decibels(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """The level in 32 ms windows, shaped (frames, thirds of a semitone)."""
    return _spectrometer(_SHORT_WINDOW, _SHORT_FFT).decibels(samples, HOP)


@cache
def _spectrometer(window: int, size: int) -> Spectrometer:
    """Triangles a third of a semitone apart, none narrower than the FFT's own spacing."""
    pitches = LOWEST_SEMITONE + (np.arange(SEMITONES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    centres = 440 * 2 ** ((pitches[:, None] - 69) / 12) * size / SAMPLE_RATE
    widths = np.maximum(centres * (2 ** (1 / 12 / BINS_PER_SEMITONE) - 1), 1)
    bank = 1 - np.abs(np.arange(size // 2) - centres) / widths
    return Spectrometer.build(np.hanning(window) * 4 / window, bank)


@register_jitable(inline="always")
def _byte(share: np.float32) -> np.int32:
    held = min(max(share, np.float32(0)), np.float32(1))
    return np.int32(held * np.float32(255) + np.float32(0.5))


@kernel
def _views(
    long: NDArray[np.float32],
    short: NDArray[np.float32],
    bottom: NDArray[np.float32],
    floor: NDArray[np.float32],
) -> NDArray[np.uint8]:
    frames, bands = long.shape
    views, half = np.empty((frames, bands, VIEWS), np.uint8), np.float32(0.5)
    whole, contrast = np.float32(1 / _RANGE_DB), np.float32(1 / _CONTRAST_DB)
    for t in range(frames):
        before, after = max(t - 2, 0), min(t + 1, frames - 1)
        for band in range(bands):
            level = max(long[t, band], bottom[t])
            rise = max(long[after, band], bottom[after]) - max(long[before, band], bottom[before])
            views[t, band, 0] = _byte((level - bottom[t]) * whole)
            views[t, band, 1] = _byte((level - floor[band]) * contrast)
            views[t, band, 2] = _byte((short[t, band] - bottom[t]) * whole)
            views[t, band, 3] = _byte(rise * half * contrast + half)
    return views
