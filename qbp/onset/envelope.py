"""The envelope in which the Gaussian edge looks for the beginnings of struck notes.

Strings that ring together beat, so their loudness swells again and again with no new note. A swell
only brings a partial back to a level that it has just had. The *attack envelope* therefore counts
only what each frequency has above its own recent peak. Sound is mono, at 22,050 Hz.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

# Samples: 46 ms. A shorter window blurs the partials of low strings, and a longer one quick notes.
WINDOW = 1024
HOP = 256  # samples from one frame to the next
# A frequency's recent peak is its highest level from this many frames before to that many, which
# is from 35 to 104 ms. Any nearer, and an attack would be measured against itself.
NEAREST_FRAME = 3
FURTHEST_FRAME = 9  # fewer lets slow beats through, and more hides a quickly repeated note
# A level counts above this multiple of the recent peak. Lower takes flickers of noise for notes,
# and higher misses a soft pluck of a string that still rings.
LEAST_RISE = 1.25


def attack_envelope(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Measure how much of the sound is new at each sample. Both are shaped (samples,).

    Examples:
        >>> time = np.arange(22_050) / 22_050
        >>> beating = np.sin(2 * np.pi * 220 * time) + np.sin(2 * np.pi * 233 * time)
        >>> envelope = attack_envelope(beating)
        >>> bool(envelope[5000:].max() < envelope.max() / 100)
        True
    """
    if len(samples) < WINDOW // 2:
        return np.zeros(len(samples), np.float32)
    levels = _levels(samples)
    rises = np.maximum(levels - LEAST_RISE * _recent_peaks(levels), 0)
    frame_centres = HOP * np.arange(len(levels))
    envelope = np.interp(np.arange(len(samples)), frame_centres, rises.sum(axis=1), right=0)
    return envelope.astype(np.float32)


def _levels(samples: NDArray[np.float32]) -> NDArray[np.floating]:
    """Magnitudes, shaped (frames, frequencies), with the first frame centred on the first sample.

    No frame runs past the end, where the cut would sound like an attack.
    """
    padded = np.pad(samples, (WINDOW // 2, 0))
    frames = sliding_window_view(padded, WINDOW)[::HOP]
    window = np.hanning(WINDOW).astype(np.float32)
    return np.abs(np.fft.rfft(frames * window))


def _recent_peaks(levels: NDArray[np.floating]) -> NDArray[np.floating]:
    """The recent peak for each frame and frequency. Silence comes before the first frame."""
    peaks = np.zeros_like(levels)
    for lag in range(NEAREST_FRAME, FURTHEST_FRAME + 1):
        np.maximum(peaks[lag:], levels[:-lag], out=peaks[lag:])
    return peaks
