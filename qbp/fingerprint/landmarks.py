"""Landmarks: pairs of nearby peaks, each reduced to a hash.

The earlier peak of a pair is its *anchor*. An anchor's *target zone* is the area after it in which
its partners may lie, and the *fan-out* is how many partners it takes. A hash stands for the
anchor's band, the *rise* in bands to the partner, and the *gap* in frames between the two.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.fingerprint.peaks import BAND, BANDS, FRAME, Peaks
from qbp.kernels.compiling import kernel

# Databases hold hashes, so a change to any of these is a change of format.
ZONE_FRAMES = 14  # 0.45 s ahead
ZONE_BANDS = 96  # 750 Hz either way
FAN_OUT = 6  # fewer loses short, noisy clips; more only makes the index larger
_GAP_VALUES = ZONE_FRAMES + 2
_RISE_VALUES = 2 * ZONE_BANDS + 1
HASH_COUNT = BANDS * _RISE_VALUES * _GAP_VALUES  # every hash is less than this

_QUERY_FAN_OUT = 64  # in effect the whole zone, since noise adds peaks between a stored pair
_QUERY_SLACK = 1  # frames, by which a room may move a peak

Uint32s = NDArray[np.uint32]


def landmarks(peaks: Peaks) -> tuple[Uint32s, Uint32s]:
    """Pair each peak with the next six within 0.45 s and 750 Hz, and hash the pairs.

    Two pairs have the same hash if they have the same two bands and the same gap in time.

    Args:
        peaks: Rows of (frame, band) in order of frame, as `spectral_peaks` gives them.

    Returns:
        Two arrays shaped (landmarks,): each pair's hash, and the frame of its first peak.

    Raises:
        OptionError: If the peaks are not whole numbers in that shape, order and range.

    Examples:
        >>> hashes, frames = landmarks(np.array([[0, 100], [3, 120], [50, 100], [53, 120]]))
        >>> frames.tolist(), bool(hashes[0] == hashes[1])
        ([0, 50], True)
    """
    return _hash_pairs(checked_peaks(peaks), fan_out=FAN_OUT, slack=0)


def query_landmarks(peaks: Peaks) -> tuple[Uint32s, Uint32s]:
    """As `landmarks`, but with every pair in the zone, each also a frame nearer and further."""
    return _hash_pairs(peaks, fan_out=_QUERY_FAN_OUT, slack=_QUERY_SLACK)


def checked_peaks(peaks: Peaks) -> Peaks:
    """Check peaks and convert them for the kernels, which check no bounds themselves."""
    peaks = np.asarray(peaks)
    if not _are_valid(peaks):
        raise OptionError("Peaks must be rows of (frame, band), as spectral_peaks gives them.")
    return np.ascontiguousarray(peaks, np.int32)


def _are_valid(peaks: Peaks) -> bool:
    if peaks.ndim != 2 or peaks.shape[1] != 2 or peaks.dtype.kind not in "iu":
        return False
    if not len(peaks):
        return True
    frames = peaks[:, FRAME]
    in_range = peaks.min() >= 0 and peaks[:, BAND].max() < BANDS and frames[-1] < 2**31
    in_order = np.all(frames[1:] >= frames[:-1])
    return bool(in_range and in_order)


@kernel
def _hash_pairs(peaks: Peaks, fan_out: int, slack: int) -> tuple[Uint32s, Uint32s]:
    """Hash each peak with its partners.

    Args:
        peaks: Shaped (peaks, 2), in order of frame.
        fan_out: The most partners that one anchor takes.
        slack: Each pair is also hashed as if its gap were up to this many frames more or less.

    Returns:
        The hashes and their anchors' frames, both shaped (landmarks,).
    """
    capacity = len(peaks) * fan_out * (2 * slack + 1)
    hashes = np.empty(capacity, np.uint32)
    frames = np.empty(capacity, np.uint32)
    count = 0
    for anchor in range(len(peaks)):
        frame = peaks[anchor, FRAME]
        band = peaks[anchor, BAND]
        partners = 0
        for other in range(anchor + 1, len(peaks)):
            gap = peaks[other, FRAME] - frame
            rise = peaks[other, BAND] - band
            if gap > ZONE_FRAMES + slack or partners == fan_out:
                break
            if abs(rise) <= ZONE_BANDS:
                partners += 1
                for near_gap in range(max(gap - slack, 0), min(gap + slack, ZONE_FRAMES) + 1):
                    # The band, the rise and the gap are the digits of one number, so different
                    # pairs never collide.
                    hashes[count] = (
                        band * _RISE_VALUES + rise + ZONE_BANDS
                    ) * _GAP_VALUES + near_gap
                    frames[count] = frame
                    count += 1
    return hashes[:count], frames[:count]
