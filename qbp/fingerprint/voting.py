"""The vote on where a clip begins.

A *hit* is a stored landmark with the same hash as one of the clip's. It votes for the *offset*, a
frame of the index's timeline, at which the clip would have to begin for the two to coincide. Hits
in the right recording agree on one offset, and chance hits scatter.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.fingerprint.index import IndexArrays
from qbp.fingerprint.landmarks import Uint32s
from qbp.kernels.compiling import kernel
from qbp.kernels.running import scratch

CANDIDATES = 1500  # offsets; more finds few more short, noisy clips, and each has to be scored
_MOST_CANDIDATES = 8 * CANDIDATES  # however many are tied at the threshold
_FEWEST_VOTES = 2
_MOST_VOTES = 255  # a tally is one byte

Votes = NDArray[np.uint8]


def leading_offsets(hashes: Uint32s, frames: Uint32s, arrays: IndexArrays) -> NDArray[np.intp]:
    """The offsets at which a clip with these landmarks most likely begins, in rising order."""
    table = arrays.table
    votes = scratch(int(arrays.starts[-1]) + 1, np.uint8)
    rows = np.searchsorted(table.hashes, hashes)
    _count_votes(hashes, frames, rows, table.hashes, table.ends, table.places, votes)
    leaders = np.flatnonzero(votes >= _vote_threshold(votes))[:_MOST_CANDIDATES]
    # A tally includes the hits of the offset before it, so that one is a candidate too.
    return np.unique(np.concatenate([leaders - 1, leaders]))


@kernel
def _count_votes(
    hashes: Uint32s,
    frames: Uint32s,
    rows: NDArray[np.intp],
    table_hashes: Uint32s,
    table_ends: Uint32s,
    table_places: Uint32s,
    votes: Votes,
) -> None:
    """Fill `votes`, shaped (frames of the timeline + 1,), with each offset's tally.

    Args:
        hashes: The hashes of the clip's landmarks, shaped (landmarks,).
        frames: Their frames in the clip, all less than the gap between two recordings.
        rows: Where each hash would be sorted into `table_hashes`, whether it is there or not.
        table_hashes: The `hashes` of a `HashTable`.
        table_ends: Its `ends`.
        table_places: Its `places`.
        votes: The output.
    """
    votes[:] = 0
    for n in range(len(hashes)):
        row = rows[n]
        if row < len(table_hashes) and table_hashes[row] == hashes[n]:
            run_start = table_ends[row - 1] if row else 0
            for place in table_places[run_start : table_ends[row]]:
                offset = np.uintp(place - frames[n])
                # A clip begins between two frames, so a hit votes for its offset and the next.
                for voted in (offset, offset + np.uintp(1)):
                    votes[voted] += votes[voted] < _MOST_VOTES  # stops at 255 without a branch


@kernel
def _vote_threshold(votes: Votes) -> int:
    """The highest tally that more than `CANDIDATES` offsets reach, but at least two votes."""
    # This is a binary search in which each step counts the whole array, a loop that vectorises.
    # The answer is usually small, so a guess is never more than twice the lower bound.
    low = _FEWEST_VOTES
    high = _MOST_VOTES
    while low < high:
        guess = np.uint8(min(2 * low, (low + high) // 2))
        above = np.uint32(0)
        for n in range(len(votes)):
            above = np.uint32(above + (votes[n] > guess))
        if above > CANDIDATES:
            low = int(guess) + 1
        else:
            high = int(guess)
    return low
