"""The input of the salience network: four views of the spectrum, on an axis of semitones.

Sound is mono at 16 kHz. Time is in *frames* of 20 ms, frequency is in *bins* of a third of a
semitone, and levels are in dB. A *view* is one measure of each frame and bin, scaled to a byte:

1. The level in a long window, above the quietest level that counts at that moment.
2. The same level, above the bin's noise floor.
3. The level in a short window, above the quietest level that counts.
4. The rise of the level, from two frames before to one frame after.
"""

from functools import cache

import numpy as np
from numba.extending import register_jitable
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.kernels.fourier import Spectrometer
from qbp.kernels.running import on_all_cores
from qbp.pitch.tuning import pitches_to_hertz

# Changing any of these constants means training the network again.
SAMPLE_RATE = 16_000
HOP = 320  # samples from one frame to the next
FRAME_SECONDS = HOP / SAMPLE_RATE
BINS_PER_SEMITONE = 3
LOWEST_SEMITONE = 24  # MIDI: 33 Hz
SEMITONES = 95  # up to 7.5 kHz
VIEWS = 4

_LONG_WINDOW = 1536  # samples: 96 ms, which resolves a low guitar string
_LONG_FFT = 2048
_SHORT_WINDOW = 512  # samples: 32 ms, which resolves an attack
_SHORT_FFT = 512
_RANGE_DB = 70.0  # levels count down to this far below the loudest partial nearby
_NEARBY_FRAMES = 75  # 1.5 s either way, so that a bump hides nothing further off
_SILENCE_DB = -60  # the loudest partial is taken to be at least this, so silence is not amplified
_NOISE_PERCENTILE = 20  # of a bin's levels is its noise floor: hum, hiss and drones
_CONTRAST_DB = 35.0  # the height above the noise floor, or the rise or fall, that fills a byte
_LEAST_PEAK = 1e-30  # avoids dividing silence by zero

Floats = NDArray[np.float32]


def seconds_to_frames(seconds: NDArray[np.float64]) -> NDArray[np.int64]:
    """Round times or durations to whole frames."""
    return np.rint(seconds / FRAME_SECONDS).astype(int)


def spectral_views(samples: Floats) -> NDArray[np.uint8]:
    """Compute the four views of mono sound at 16 kHz, at any level.

    Frame `i` is centred on `i * FRAME_SECONDS`. The shape is (frames, semitones, 3 bins x 4 views).

    >>> spectral_views(np.zeros(16_000, np.float32)).shape
    (51, 95, 12)
    """
    peak = float(np.abs(samples).max(initial=0.0))
    samples = samples / max(peak, _LEAST_PEAK)
    meters = [_spectrometer(_LONG_WINDOW, _LONG_FFT), _spectrometer(_SHORT_WINDOW, _SHORT_FFT)]
    long_levels, short_levels = on_all_cores(lambda meter: meter.decibels(samples, HOP), meters)
    quietest = _quietest_levels(long_levels)
    noise_floor = _noise_floor(long_levels, quietest)
    views = _views(long_levels, short_levels, quietest, noise_floor)
    return views.reshape(len(views), SEMITONES, -1)


def short_decibels(samples: Floats) -> Floats:
    """The level of sound at 16 kHz in windows of 32 ms, shaped (frames, bins)."""
    return _spectrometer(_SHORT_WINDOW, _SHORT_FFT).decibels(samples, HOP)


def _quietest_levels(levels: Floats) -> Floats:
    """The quietest level that counts in each frame, from levels shaped (frames, bins)."""
    loudest = np.pad(levels.max(axis=1), _NEARBY_FRAMES, mode="edge")
    loudest_nearby = sliding_window_view(loudest, 2 * _NEARBY_FRAMES + 1).max(axis=1)
    return np.maximum(loudest_nearby, _SILENCE_DB) - np.float32(_RANGE_DB)


def _noise_floor(levels: Floats, quietest: Floats) -> Floats:
    """A low percentile of each bin's levels. Every second frame is enough to estimate it."""
    sampled = np.maximum(levels[::2], quietest[::2, None])
    rank = len(sampled) * _NOISE_PERCENTILE // 100
    by_bin = sampled.T.copy()  # contiguous rows sort faster
    return np.sort(by_bin, axis=1)[:, rank].copy()


@cache
def _spectrometer(window_size: int, fft_size: int) -> Spectrometer:
    """Make triangular filters a third of a semitone apart, none narrower than the FFT's spacing."""
    pitches = LOWEST_SEMITONE + (np.arange(SEMITONES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    # The centres and the widths are in bins of the FFT.
    centres = pitches_to_hertz(pitches[:, None]) * fft_size / SAMPLE_RATE
    ratio_between_centres = 2 ** (1 / 12 / BINS_PER_SEMITONE)
    widths = np.maximum(centres * (ratio_between_centres - 1), 1)
    bank = 1 - np.abs(np.arange(fft_size // 2) - centres) / widths
    window = np.hanning(window_size) * 4 / window_size  # a full-scale sine measures about 0 dB
    return Spectrometer.build(window, bank)


@register_jitable(inline="always")
def _to_byte(share: np.float32) -> np.int32:
    """Scale a number from 0 to 1 to the nearest byte, clipping what lies outside."""
    clipped = min(max(share, np.float32(0)), np.float32(1))
    return np.int32(clipped * np.float32(255) + np.float32(0.5))


@kernel
def _views(
    long_levels: Floats, short_levels: Floats, quietest: Floats, noise_floor: Floats
) -> NDArray[np.uint8]:
    """Compute all four views in one pass.

    Args:
        long_levels: The levels in the long window, shaped (frames, bins).
        short_levels: The levels in the short window, with the same shape.
        quietest: Shaped (frames,).
        noise_floor: Shaped (bins,).

    Returns:
        Bytes shaped (frames, bins, 4).
    """
    frames, bins = long_levels.shape
    views = np.empty((frames, bins, VIEWS), np.uint8)
    # Every constant is a float32, since one float64 would halve the numbers in each vector.
    half = np.float32(0.5)
    per_range = np.float32(1 / _RANGE_DB)
    per_contrast = np.float32(1 / _CONTRAST_DB)
    for t in range(frames):
        before = max(t - 2, 0)
        after = min(t + 1, frames - 1)
        for k in range(bins):
            level = max(long_levels[t, k], quietest[t])
            level_after = max(long_levels[after, k], quietest[after])
            level_before = max(long_levels[before, k], quietest[before])
            views[t, k, 0] = _to_byte((level - quietest[t]) * per_range)
            views[t, k, 1] = _to_byte((level - noise_floor[k]) * per_contrast)
            views[t, k, 2] = _to_byte((short_levels[t, k] - quietest[t]) * per_range)
            views[t, k, 3] = _to_byte((level_after - level_before) * half * per_contrast + half)
    return views
