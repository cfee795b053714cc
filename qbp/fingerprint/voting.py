"""The vote on the time offset. Landmarks that a clip shares with a recording agree on one."""

import numpy as np
from numpy.typing import NDArray

from qbp.fingerprint.index import IndexArrays
from qbp.fingerprint.landmarks import Words
from qbp.kernels.compiling import kernel
from qbp.kernels.running import scratch

CANDIDATES = 1500  # more finds few more short, noisy clips, and each gets a closer look
_FEWEST_VOTES, _MOST_VOTES = 2, 255


def leading_offsets(hashes: Words, frames: Words, arrays: IndexArrays) -> NDArray[np.intp]:
    """The frames, on the index's clock, at which a clip with these landmarks most likely begins."""
    votes = scratch(int(arrays.starts[-1]) + 1, np.uint8)
    known, ends, places = arrays.table
    _vote(hashes, frames, np.searchsorted(known, hashes), known, ends, places, votes)
    leaders = np.flatnonzero(votes >= _bar(votes))[: 8 * CANDIDATES]
    return np.unique(np.r_[leaders - 1, leaders])


@kernel
def _vote(
    hashes: Words,
    frames: Words,
    rows: NDArray[np.intp],
    known: Words,
    ends: Words,
    places: Words,
    votes: NDArray[np.uint8],
) -> None:
    """A hit votes for its offset and the next, since a clip begins between two frames."""
    votes[:] = 0
    for n in range(len(hashes)):
        row = rows[n]
        if row < len(known) and known[row] == hashes[n]:
            for place in places[ends[row - 1] if row else 0 : ends[row]]:
                at = np.uintp(place - frames[n])
                for cell in (at, at + np.uintp(1)):
                    votes[cell] += votes[cell] < _MOST_VOTES


@kernel
def _bar(votes: NDArray[np.uint8]) -> int:
    """The most votes that more than `CANDIDATES` offsets have."""
    low, high = _FEWEST_VOTES, _MOST_VOTES
    while low < high:
        bar, count = np.uint8(min(2 * low, (low + high) // 2)), np.uint32(0)
        for n in range(len(votes)):
            count = np.uint32(count + (votes[n] > bar))
        low, high = (int(bar) + 1, high) if count > CANDIDATES else (low, int(bar))
    return low
