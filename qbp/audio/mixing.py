"""Channels to mono, however they were wired."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

_RELATED = 0.7  # correlation: channels this alike carry the same sound
# A channel is left out if it is under this share as musical as the best. Near 1, one hand of a
# widely recorded piano is lost; near 0, a loud hum on a spare input drowns the tune.
_MUSICAL = 0.7
_WINDOW, _MOST_WINDOWS = 2048, 400


def mono(frames: NDArray[Any]) -> NDArray[np.float32]:
    """From (frames, channels), with no offset and a peak of 1."""
    if not frames.size:
        return np.zeros(0, np.float32)
    channels = np.array(frames.T, np.result_type(frames.dtype, np.float32), order="C")
    channels[~np.isfinite(channels)] = 0
    channels /= np.abs(channels).max() or 1
    channels -= channels.mean(axis=1, keepdims=True, dtype=np.float64).astype(channels.dtype)
    mix = channels[0] if len(channels) == 1 else _weights(channels) @ channels
    return np.asarray(mix / (np.abs(mix).max() or 1), np.float32)


def summed(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    """The channels added, a block at a time. Two that would cancel are subtracted."""
    if frames.shape[1] == 2:
        left, right = frames[::32].astype(float).T
        if 2 * (left * right).sum() < -_RELATED * (left**2 + right**2).sum():
            return frames[:, 0] - frames[:, 1]
    return reduce(np.add, frames.T)


def _weights(channels: NDArray[np.floating]) -> NDArray[np.float32]:
    products = (channels @ channels.T).astype(float)
    levels = np.sqrt(products.diagonal())
    kept = levels > 0
    unrelated = np.abs(products[levels.argmax()]) < _RELATED * levels * levels.max()
    if unrelated[kept].any() and channels.shape[1] > 8 * _WINDOW:
        music = np.array([_musicality(channel) for channel in channels])
        kept = music >= _MUSICAL * music.max()
    # A channel wired back to front would cancel the others in a plain mean.
    return np.asarray(np.where(products[(levels * kept).argmax()] < 0, -1, 1) * kept, np.float32)


def _musicality(samples: NDArray[np.floating]) -> float:
    """How far, in dB, passing tones stand out from both their moment and their frequency."""
    windows = samples[: len(samples) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
    windows = windows[:: len(windows) // _MOST_WINDOWS + 1]
    spectra = np.abs(np.fft.rfft(windows * np.hanning(_WINDOW)))[:, 5:400]
    level = 20 * np.log10(spectra + 1e-3 * spectra.max() + 1e-30)
    level -= np.median(level, axis=0)
    return float(np.percentile(level.max(axis=1) - np.median(level, axis=1), 80))
