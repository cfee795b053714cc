"""Mixing channels down to mono, however they were wired.

A *frame* is one sample from each channel. A plain mean of the channels fails in two common cases:
a channel that is wired back to front cancels the others, and a spare input may hold only hum.
"""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

_RELATED_CORRELATION = 0.7  # channels that are this alike carry the same sound
# A channel is left out if it is under this share as musical as the best. Near 1, one hand of a
# widely recorded piano is lost; near 0, a loud hum on a spare input drowns the tune.
_MUSICAL_SHARE = 0.7
_POLARITY_STRIDE = 32  # one frame in this many is enough to see that two channels would cancel

# How a channel's musicality is measured.
_WINDOW = 2048  # samples
_FEWEST_WINDOWS = 8  # in fewer, a passing tone cannot be told from a steady one
_MOST_WINDOWS = 400  # bounds the work for a long recording
_TONE_BINS = slice(5, 400)  # about 50 to 4,300 Hz, at 22,050 samples a second
_FLOOR_SHARE = 1e-3  # of the strongest bin, so that anything 60 dB under it counts as silence
_TONE_PERCENTILE = 80  # of the windows, so that rests do not count against a channel


def mono(frames: NDArray[Any]) -> NDArray[np.float32]:
    """Mix a whole recording to one channel.

    Args:
        frames: Integers or floats, shaped (frames, channels). Any that are not finite count as 0.

    Returns:
        Samples shaped (frames,), with a mean of 0 and, unless they are silent, a peak of 1.
    """
    if not frames.size:
        return np.zeros(0, np.float32)
    float_type = np.result_type(frames.dtype, np.float32)
    channels = np.array(frames.T, float_type, order="C")
    channels[~np.isfinite(channels)] = 0
    channels /= np.abs(channels).max() or 1  # first, so that the sums below cannot overflow
    offsets = channels.mean(axis=1, keepdims=True, dtype=np.float64)
    channels -= offsets.astype(float_type)

    mix = channels[0] if len(channels) == 1 else _channel_weights(channels) @ channels
    peak = np.abs(mix).max() or 1
    return np.asarray(mix / peak, np.float32)


def summed(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    """Add the channels of one block of sound, or subtract a pair that would cancel.

    This is cheaper than `mono` and leaves the level alone, so blocks can be mixed one by one.

    Args:
        frames: Samples shaped (frames, channels).

    Returns:
        Samples shaped (frames,).
    """
    if frames.shape[1] == 2:
        left, right = frames[::_POLARITY_STRIDE].astype(float).T
        shared_energy = 2 * (left * right).sum()
        total_energy = (left**2 + right**2).sum()
        if shared_energy < -_RELATED_CORRELATION * total_energy:
            return frames[:, 0] - frames[:, 1]
    return reduce(np.add, frames.T)


def _channel_weights(channels: NDArray[np.floating]) -> NDArray[np.float32]:
    """For each row of (channels, frames): 1 to add it, -1 to subtract it, or 0 to leave it out."""
    products = (channels @ channels.T).astype(float)
    levels = np.sqrt(products.diagonal())
    kept = levels > 0

    # If some channel holds a different sound from the loudest, one of them may be only noise.
    loudest = levels.argmax()
    unrelated = np.abs(products[loudest]) < _RELATED_CORRELATION * levels * levels.max()
    is_long_enough = channels.shape[1] > _FEWEST_WINDOWS * _WINDOW
    if unrelated[kept].any() and is_long_enough:
        musicality = np.array([_musicality(channel) for channel in channels])
        kept = musicality >= _MUSICAL_SHARE * musicality.max()

    loudest_kept = (levels * kept).argmax()
    polarities = np.where(products[loudest_kept] < 0, -1, 1)
    return np.asarray(polarities * kept, np.float32)


def _musicality(samples: NDArray[np.floating]) -> float:
    """How far, in dB, one channel's passing tones stand out from steady hum and broad noise."""
    whole_windows = len(samples) // _WINDOW
    windows = samples[: whole_windows * _WINDOW].reshape(-1, _WINDOW)
    windows = windows[:: whole_windows // _MOST_WINDOWS + 1]
    spectra = np.abs(np.fft.rfft(windows * np.hanning(_WINDOW)))[:, _TONE_BINS]
    decibels = 20 * np.log10(spectra + _FLOOR_SHARE * spectra.max() + 1e-30)  # (windows, bins)

    # Taking away each bin's median removes hum, and taking away each window's removes noise.
    decibels -= np.median(decibels, axis=0)
    prominences = decibels.max(axis=1) - np.median(decibels, axis=1)
    return float(np.percentile(prominences, _TONE_PERCENTILE))
