"""Seeds: a first cut of a very large collection, by short patterns that it shares with the query.

As in BLAST, it is the query's words that are indexed, with their near misses, and the collection
is read once against that table. So nothing is stored but the notes. A word is four intervals
with the rhythm of their gaps. Hits that follow one another in both add up.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel
from qbp.kernels.lanes import filled, load, store, vmax, vmin, widened
from qbp.kernels.running import on_all_cores
from qbp.match.index import GAP_STEPS, MelodyIndex
from qbp.match.local_alignment import even_shares
from qbp.notes import Notes

WORD = 5  # notes: the run that is left between mistakes when every sixth note is wrong
UNEQUAL = 9  # gap steps, a ratio of 1.3, by which a gap is longer or shorter than the one before
TIMING = 4.0  # gap steps: how uncertain a heard ratio is
FEWEST_NATS = 6.0  # of surprise in a word; lower finds more, and scans much more slowly
MOST_WORDS = 500  # likewise; a long query has enough rare ones
SKIP_COST = 1.0  # nats, for a word that leaves out one of the query's notes

# The shares of intervals of 0, 1, 2... semitones, up or down, and of shorter, equal, longer gaps.
_INTERVAL_SHARES = np.array([0.2, 0.06, 0.16, 0.06, 0.03, 0.035, 0.003, 0.015, 0.005, 0.005, 0.003])
_RHYTHM_SHARES = np.array([0.28, 0.44, 0.28])
_RHYTHMS = np.array(list(product(range(3), repeat=WORD - 2)))
# Multipliers that spread words over sixteen bits.
_OF_STEPS, _OF_RHYTHM = (40_503, 25_717, 58_181, 13_309), (7_481, 33_713, 51_061)
_BLOCK, _LANES, _RECENT = 2048, 32, 16


@dataclass(frozen=True, eq=False)
class Words:
    """A query's words, sorted by code. `firsts[code]` is 0, or one more than its first row."""

    firsts: NDArray[np.uint16]
    codes: NDArray[np.int64]
    places: NDArray[np.int64]  # in the query, in notes
    nats: NDArray[np.float64]


def query_words(notes: Notes) -> Words:
    """Each run of five notes, or of six less one, under each rhythm that it may have."""
    shapes = [np.delete(np.arange(WORD + 1), skipped) for skipped in range(1, WORD + 1)]
    runs = (np.arange(len(notes))[:, None, None] + np.array(shapes)).reshape(-1, WORD)
    runs = runs[runs[:, -1] < len(notes)]
    steps = np.rint(np.diff(notes.pitches[runs])).astype(int)
    ratios = GAP_STEPS * np.diff(np.log2(np.maximum(np.diff(notes.onsets[runs]), 0.01)))
    shorter, longer = (
        1 / (1 + np.exp(-1.7 * (way * ratios - UNEQUAL - 0.5) / TIMING)) for way in (-1, 1)
    )
    chances = 0.91 * np.stack([shorter, 1 - shorter - longer, longer], axis=-1) + 0.03
    nats = np.log(chances / _RHYTHM_SHARES)[:, np.arange(WORD - 2), _RHYTHMS].sum(axis=-1)
    rarity = -np.log(_INTERVAL_SHARES.take(np.abs(steps), mode="clip")).sum(axis=1)
    skipping = runs[:, -1] - runs[:, 0] == WORD
    # A word under an unlikely rhythm, or with a note left out, is not worth its hits.
    likely = nats > np.where(skipping, 1.0, -1.5)[:, None]
    nats += (np.minimum(rarity, 13) - SKIP_COST * skipping)[:, None]
    run, rhythm = np.nonzero(likely & (nats > FEWEST_NATS))
    best = np.argsort(-nats[run, rhythm], kind="stable")[:MOST_WORDS]
    run, rhythm = run[best], rhythm[best]
    codes = (steps[run] @ _OF_STEPS + _RHYTHMS[rhythm] @ _OF_RHYTHM) % 2**16
    order = np.argsort(codes, kind="stable")
    firsts = np.zeros(2**16, np.uint16)
    known, rows = np.unique(codes[order], return_index=True)
    firsts[known] = rows + 1
    return Words(firsts, codes[order], runs[run, 0][order], nats[run, rhythm][order])


def seed_scores(words: Words, index: MelodyIndex) -> NDArray[np.float32]:
    """Each piece's best chain of hits, in nats."""
    scores = np.zeros(len(index), np.float32)

    def scan(pieces: tuple[int, int]) -> None:
        first, last = pieces
        melodies = index.pitches, index.gaps, index.starts[first : last + 1]
        _scan(*melodies, words.firsts, words.codes, words.places, words.nats, scores[first:last])

    on_all_cores(scan, even_shares(index.starts, 8))
    return scores


@inner_kernel
def _encode(
    pitches: NDArray[np.uint8], gaps: NDArray[np.uint8], codes: NDArray[np.int16], count: int
) -> None:
    """The codes of `count` words, and of a few more. The arithmetic wraps at sixteen bits."""
    if len(pitches) < count + _LANES + WORD:  # the last vector must not read past the end
        padded = np.zeros((2, count + _LANES + WORD), np.uint8)
        for i in range(len(pitches)):
            padded[0, i], padded[1, i] = pitches[i], gaps[i]
        pitches, gaps = padded[0], padded[1]
    for i in range(0, count, _LANES):
        code = filled(load(codes, i, _LANES), 0)
        for k in range(WORD - 1):
            step = widened(load(pitches, i + k + 1, _LANES)) - widened(load(pitches, i + k, _LANES))
            code = code + step * _OF_STEPS[k]
        for k in range(WORD - 2):
            change = widened(load(gaps, i + k + 1, _LANES)) - widened(load(gaps, i + k, _LANES))
            rhythm = vmin(vmax(change + (UNEQUAL + 1), 0), 1) + vmin(vmax(change - UNEQUAL, 0), 1)
            code = code + rhythm * _OF_RHYTHM[k]
        store(codes, i, code)


@kernel
def _scan(
    pitches: NDArray[np.uint8],
    gaps: NDArray[np.uint8],
    starts: NDArray[np.int64],
    firsts: NDArray[np.uint16],
    words: NDArray[np.int64],
    places: NDArray[np.int64],
    nats: NDArray[np.float64],
    scores: NDArray[np.float32],
) -> None:
    work, hits = np.zeros(_BLOCK, np.int16), np.empty(_BLOCK, np.uint16)
    codes = work.view(np.uint16)
    asked_for = np.zeros(len(firsts), np.uint8)  # half the size, so it stays nearer the processor
    for code in words:
        asked_for[code] = 1
    # The piece's latest hits: where in the query, where in the piece, and the chain's score.
    asked, met, chained = (
        np.empty(_RECENT, np.int64),
        np.empty(_RECENT, np.int64),
        np.empty(_RECENT),
    )
    piece = recent = 0
    for block in range(starts[0], starts[-1] - WORD + 1, _BLOCK):
        size = min(_BLOCK, starts[-1] - WORD + 1 - block)
        _encode(pitches[block:], gaps[block:], work, size)
        count = np.uintp(0)
        for eight in range(0, size, 8):  # most have no hit, and one test then does for all
            known = 0
            for k in range(8):
                known |= asked_for[codes[np.uintp(eight + k)]]
            if known:
                for i in range(eight, min(eight + 8, size)):
                    hits[count] = i
                    count += asked_for[codes[np.uintp(i)]]
        for hit in range(count):
            at, code = block + np.int64(hits[hit]), codes[hits[hit]]
            while starts[piece + 1] <= at:
                piece, recent = piece + 1, 0
            row = firsts[code] - 1
            while at + WORD <= starts[piece + 1] and row < len(words) and words[row] == code:
                best = nats[row]
                for k in range(min(recent, _RECENT)):
                    ahead, along = places[row] - asked[k], at - met[k]
                    if ahead > 0 and along > 0 and 4 * abs(ahead - along) <= 4 + along:
                        fresh = min(ahead, along, WORD - 1) / (WORD - 1)
                        best = max(best, chained[k] + fresh * nats[row] - abs(ahead - along) - 1)
                slot = recent % _RECENT
                asked[slot], met[slot], chained[slot] = places[row], at, best
                scores[piece] = max(scores[piece], best)
                row, recent = row + 1, recent + 1
