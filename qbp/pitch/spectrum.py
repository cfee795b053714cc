"""What the salience network hears: four views of the spectrum, on a semitone axis."""

from functools import cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qbp.kernels.running import kernel, on_all_cores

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
_BLOCK_FRAMES = 128  # transformed at once: few enough to stay in the processor's cache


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
    bottom = np.maximum(loudest, -60) - np.float32(_RANGE_DB)
    rank = len(long[::2]) * _FLOOR_PERCENTILE // 100
    floor = np.sort(np.maximum(long[::2], bottom[::2, None]).T.copy(), axis=1)[:, rank]
    return _views(long, short, bottom, floor).reshape(len(long), SEMITONES, -1)


def short_decibels(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """The level in 32 ms windows, shaped (frames, thirds of a semitone)."""
    return _decibels(samples, _SHORT_WINDOW, _SHORT_FFT)


def _decibels(samples: NDArray[np.float32], window: int, size: int) -> NDArray[np.float32]:
    frames = sliding_window_view(np.pad(samples, window // 2), window)[::HOP]
    taper = np.hanning(window).astype(np.float32) * np.float32(4 / window)
    power = np.empty((len(frames), SEMITONES * BINS_PER_SEMITONE), np.float32)

    def transform(first: int) -> None:
        block = slice(first, first + _BLOCK_FRAMES)
        _filter(scipy.fft.rfft(frames[block] * taper, size), *_filter_bank(size), power[block])
        power[block] = 10 * np.log10(power[block])

    on_all_cores(transform, range(0, len(frames), _BLOCK_FRAMES))
    return power


@cache
def _filter_bank(size: int) -> tuple[NDArray[np.uint64], NDArray[np.uint64], NDArray[np.float32]]:
    """Triangles a third of a semitone apart, none narrower than the FFT's own spacing.

    They are given as where each one's entries end, and each entry's FFT bin and weight.
    """
    pitches = LOWEST_SEMITONE + (np.arange(SEMITONES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    centres = 440 * 2 ** ((pitches[:, None] - 69) / 12) * size / SAMPLE_RATE
    widths = np.maximum(centres * (2 ** (1 / 12 / BINS_PER_SEMITONE) - 1), 1)
    weights = 1 - np.abs(np.arange(size // 2 + 1) - centres) / widths
    used = weights > 0
    ends, bins = used.sum(axis=1).cumsum(), used.nonzero()[1]
    return ends.astype(np.uint64), bins.astype(np.uint64), weights[used].astype(np.float32)


@kernel
def _filter(
    spectra: NDArray[np.complex64],
    ends: NDArray[np.uint64],
    bins: NDArray[np.uint64],
    weights: NDArray[np.float32],
    power: NDArray[np.float32],
) -> None:
    for frame in range(len(spectra)):
        start = np.uint64(0)
        for band in range(len(ends)):
            total = np.float32(1e-14)
            for entry in range(start, ends[band]):
                value = spectra[frame, bins[entry]]
                total += weights[entry] * (value.real * value.real + value.imag * value.imag)
            power[frame, band], start = total, ends[band]


@kernel
def _views(
    long: NDArray[np.float32],
    short: NDArray[np.float32],
    bottom: NDArray[np.float32],
    floor: NDArray[np.float32],
) -> NDArray[np.float32]:
    frames, bands = long.shape
    views = np.empty((frames, bands, VIEWS), np.float32)
    zero, half, one = np.float32(0), np.float32(0.5), np.float32(1)
    whole, contrast = np.float32(1 / _RANGE_DB), np.float32(1 / _CONTRAST_DB)
    for t in range(frames):
        before, after = max(t - 2, 0), min(t + 1, frames - 1)
        for band in range(bands):
            level = max(long[t, band], bottom[t])
            rise = max(long[after, band], bottom[after]) - max(long[before, band], bottom[before])
            views[t, band, 0] = min((level - bottom[t]) * whole, one)
            views[t, band, 1] = min(max((level - floor[band]) * contrast, zero), one)
            views[t, band, 2] = min(max((short[t, band] - bottom[t]) * whole, zero), one)
            views[t, band, 3] = min(max(rise * half * contrast + half, zero), one)
    return views
