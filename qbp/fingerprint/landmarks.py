"""Landmarks: each peak paired with the next few in its target zone, and hashed."""

import numpy as np
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.fingerprint.peaks import BANDS, Peaks
from qbp.kernels.compiling import kernel

# Databases hold hashes, so a change to any of these is a change of format.
ZONE_FRAMES, ZONE_BANDS = 14, 96  # 0.45 s ahead, and 750 Hz either way
FAN_OUT = 6  # fewer loses short, noisy clips; more only makes the index larger
_GAPS, _STEPS = ZONE_FRAMES + 2, 2 * ZONE_BANDS + 1
HASHES = BANDS * _STEPS * _GAPS
_QUERY_FAN_OUT = 64  # in effect the whole zone, since noise adds peaks between a stored pair

Words = NDArray[np.uint32]


def landmarks(peaks: Peaks) -> tuple[Words, Words]:
    """Each pair's hash, of its two bands and the frames between them; and its first frame.

    >>> hashes, frames = landmarks(np.array([[0, 100], [3, 120], [50, 100], [53, 120]]))
    >>> frames.tolist(), bool(hashes[0] == hashes[1])
    ([0, 50], True)
    """
    return _pair(checked(peaks), FAN_OUT, 0)


def query_landmarks(peaks: Peaks) -> tuple[Words, Words]:
    """Every pair in the zone, each also a frame nearer and further, since a room moves peaks."""
    return _pair(peaks, _QUERY_FAN_OUT, 1)


def checked(peaks: Peaks) -> Peaks:
    """As the kernels take them. They check no bounds."""
    peaks = np.asarray(peaks)
    if peaks.ndim == 2 and peaks.shape[1] == 2 and peaks.dtype.kind in "iu":
        frames, bands = peaks.T
        inside = not len(peaks) or (peaks.min() >= 0 and bands.max() < BANDS and frames[-1] < 2**31)
        if inside and np.all(frames[1:] >= frames[:-1]):
            return np.ascontiguousarray(peaks, np.int32)
    raise OptionError("Peaks must be rows of (frame, band), as spectral_peaks gives them.")


@kernel
def _pair(peaks: Peaks, fan_out: int, slack: int) -> tuple[Words, Words]:
    room = len(peaks) * fan_out * (2 * slack + 1)
    hashes, frames, count = np.empty(room, np.uint32), np.empty(room, np.uint32), 0
    for anchor in range(len(peaks)):
        frame, band, partners = peaks[anchor, 0], peaks[anchor, 1], 0
        for other in range(anchor + 1, len(peaks)):
            gap, step = peaks[other, 0] - frame, peaks[other, 1] - band
            if gap > ZONE_FRAMES + slack or partners == fan_out:
                break
            if abs(step) <= ZONE_BANDS:
                partners += 1
                for near in range(max(gap - slack, 0), min(gap + slack, ZONE_FRAMES) + 1):
                    hashes[count] = (band * _STEPS + step + ZONE_BANDS) * _GAPS + near
                    frames[count], count = frame, count + 1
    return hashes[:count], frames[:count]
