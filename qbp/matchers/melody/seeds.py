"""Seeds: a first cut of a very large collection, by short patterns that it shares with the query.

A word is five notes in a row, known by its four intervals and its rhythm. The rhythm says whether
each gap is shorter than the one before, about equal, or longer. A word's code is a 16-bit hash of
those. A hit is a place in the collection that has the code of one of the query's words, and hits
that follow one another in both make a chain.

As in BLAST, it is the query's words that are indexed, with their near misses, and the collection is
read once against that table. So nothing has to be stored but the notes.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel
from qbp.kernels.lanes import filled, load, store, vmax, vmin, widened
from qbp.kernels.running import even_shares, on_all_cores
from qbp.match.features import SHORTEST_GAP
from qbp.matchers.melody.index import GAP_STEPS, MelodyIndex
from qbp.notes import Notes

WORD = 5  # notes: the run that is left between mistakes when every sixth note is wrong
UNEQUAL = 9  # gap steps, a ratio of 1.3, by which a gap is longer or shorter than the one before
TIMING = 4.0  # gap steps: how uncertain a heard ratio is
FEWEST_NATS = 6.0  # of surprise in a word; lower finds more, and scans much more slowly
MOST_WORDS = 500  # likewise; a long query has enough rare ones
SKIP_COST = 1.0  # nats, for a word that leaves out one of the query's notes
MOST_RARITY = 13  # nats for a word's intervals; any that are rarer were probably misheard
# A rhythm that fits worse than this many nats is not worth its hits, with and without a skip.
_LEAST_RHYTHM_FIT, _LEAST_RHYTHM_FIT_SKIPPING = -1.5, 1.0

# The shares of intervals of 0, 1, 2... semitones, up or down, and of shorter, equal, longer gaps.
_INTERVAL_SHARES = np.array([0.2, 0.06, 0.16, 0.06, 0.03, 0.035, 0.003, 0.015, 0.005, 0.005, 0.003])
_RHYTHM_SHARES = np.array([0.28, 0.44, 0.28])
_RHYTHMS = np.array(list(product(range(3), repeat=WORD - 2)))  # every one that a word can have
# Multipliers that spread the words over the codes.
INTERVAL_FACTORS = 40_503, 25_717, 58_181, 13_309
RHYTHM_FACTORS = 7_481, 33_713, 51_061
_CODES = 2**16
_BLOCK = 2048  # notes that are encoded at once
_LANES = 32
_RECENT_HITS = 16  # that a new hit may be chained to
_CELLS_PER_NOTE = 8  # what scanning a note costs, against a cell of an alignment

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Words:
    """A query's words, as rows in order of code.

    Attributes:
        codes: Each word's code.
        query_notes: The note of the query at which it begins.
        nats: What a hit on it is worth.
        first_rows: For each possible code, 0 if no word has it, or one more than its first row.
    """

    codes: Integers
    query_notes: Integers
    nats: Floats
    first_rows: NDArray[np.uint16]


def query_words(notes: Notes) -> Words:
    """The most telling words: runs of five notes, or of six less one, in each likely rhythm."""
    runs = _runs(len(notes))
    skips = runs[:, -1] - runs[:, 0] == WORD
    intervals = np.rint(np.diff(notes.pitches[runs])).astype(int)
    rarity = -np.log(_INTERVAL_SHARES.take(np.abs(intervals), mode="clip")).sum(axis=1)
    rhythm_fit = _rhythm_fit(notes.onsets[runs])
    nats = rhythm_fit + (np.minimum(rarity, MOST_RARITY) - SKIP_COST * skips)[:, None]

    least_fit = np.where(skips, _LEAST_RHYTHM_FIT_SKIPPING, _LEAST_RHYTHM_FIT)
    run, rhythm = np.nonzero((rhythm_fit > least_fit[:, None]) & (nats > FEWEST_NATS))
    best = np.argsort(-nats[run, rhythm], kind="stable")[:MOST_WORDS]
    run, rhythm = run[best], rhythm[best]

    codes = (intervals[run] @ INTERVAL_FACTORS + _RHYTHMS[rhythm] @ RHYTHM_FACTORS) % _CODES
    order = np.argsort(codes, kind="stable")
    known_codes, rows = np.unique(codes[order], return_index=True)
    first_rows = np.zeros(_CODES, np.uint16)
    first_rows[known_codes] = rows + 1
    return Words(codes[order], runs[run, 0][order], nats[run, rhythm][order], first_rows)


def seed_scores(words: Words, index: MelodyIndex) -> NDArray[np.float32]:
    """The score of each chunk's best chain of hits, in nats."""
    scores = np.zeros(len(index), np.float32)

    def scan(chunks: tuple[int, int]) -> None:
        first, end = chunks
        _scan(
            index.pitches,
            index.gaps,
            index.starts[first : end + 1],
            words.codes,
            words.query_notes,
            words.nats,
            words.first_rows,
            scores[first:end],
        )

    on_all_cores(scan, even_shares(index.starts, _CELLS_PER_NOTE))
    return scores


def _runs(note_count: int) -> Integers:
    """The notes of each possible word, shaped (runs, 5): six in a row, less any but the first."""
    shapes = np.array([np.delete(np.arange(WORD + 1), left_out) for left_out in range(1, WORD + 1)])
    runs = (np.arange(note_count)[:, None, None] + shapes).reshape(-1, WORD)
    return runs[runs[:, -1] < note_count]


def _rhythm_fit(onsets: Floats) -> Floats:
    """How much likelier each run is to have each rhythm than any word is, in nats."""
    gaps = np.maximum(np.diff(onsets), SHORTEST_GAP)
    changes = GAP_STEPS * np.diff(np.log2(gaps))
    shorter = _chance_of_longer(-changes)
    longer = _chance_of_longer(changes)
    chances = np.stack([shorter, 1 - shorter - longer, longer], axis=-1)
    chances = 0.91 * chances + 0.03  # any gap may be quite wrong
    by_gap = np.log(chances / _RHYTHM_SHARES)
    return by_gap[:, np.arange(WORD - 2), _RHYTHMS].sum(axis=-1)


def _chance_of_longer(changes: Floats) -> Floats:
    """A logistic curve, scaled by 1.7 so that it is close to the normal distribution's."""
    return 1 / (1 + np.exp(-1.7 * (changes - UNEQUAL - 0.5) / TIMING))


@inner_kernel
def encode_words(
    pitches: NDArray[np.uint8], gaps: NDArray[np.uint8], codes: NDArray[np.int16], count: int
) -> None:
    """Fill `codes` for the words at the first `count` notes, rounded up to a whole vector.

    The arithmetic wraps at sixteen bits, which takes the remainder for free.
    """
    if len(pitches) < count + _LANES + WORD:  # the last vector must not read past the end
        padded = np.zeros((2, count + _LANES + WORD), np.uint8)
        for i in range(len(pitches)):
            padded[0, i], padded[1, i] = pitches[i], gaps[i]
        pitches, gaps = padded[0], padded[1]
    for i in range(0, count, _LANES):
        code = filled(load(codes, i, _LANES), 0)
        for k in range(WORD - 1):
            pitch = widened(load(pitches, i + k, _LANES))
            next_pitch = widened(load(pitches, i + k + 1, _LANES))
            code = code + (next_pitch - pitch) * INTERVAL_FACTORS[k]
        for k in range(WORD - 2):
            change = widened(load(gaps, i + k + 1, _LANES)) - widened(load(gaps, i + k, _LANES))
            not_shorter = vmin(vmax(change + (UNEQUAL + 1), 0), 1)
            longer = vmin(vmax(change - UNEQUAL, 0), 1)
            code = code + (not_shorter + longer) * RHYTHM_FACTORS[k]
        store(codes, i, code)


@inner_kernel
def _find_hits(
    codes: NDArray[np.uint16], size: int, is_wanted: NDArray[np.uint8], hits: NDArray[np.uint16]
) -> np.uintp:
    """Write to `hits` the places, among the first `size` codes, that are wanted. Counts them."""
    count = np.uintp(0)
    for first in range(0, size, 8):  # most groups of eight have no hit, and one test does for all
        any_wanted = 0
        for k in range(8):
            any_wanted |= is_wanted[codes[np.uintp(first + k)]]
        if any_wanted:
            for i in range(first, min(first + 8, size)):
                hits[count] = i  # which the next overwrites, unless this is a hit
                count += is_wanted[codes[np.uintp(i)]]
    return count


@kernel
def _scan(
    pitches: NDArray[np.uint8],
    gaps: NDArray[np.uint8],
    starts: Integers,
    word_codes: Integers,
    word_notes: Integers,
    word_nats: Floats,
    first_rows: NDArray[np.uint16],
    scores: NDArray[np.float32],
) -> None:
    """Raise `scores[i]` to that of the best chain in the chunk `starts[i]:starts[i + 1]`."""
    signed_codes = np.zeros(_BLOCK, np.int16)
    codes = signed_codes.view(np.uint16)
    hits = np.empty(_BLOCK, np.uint16)
    is_wanted = np.zeros(_CODES, np.uint8)  # half the size of `first_rows`, so it stays in cache
    for code in word_codes:
        is_wanted[code] = 1
    # A ring of the chunk's latest hits: where in the query, where in the index, and their chains.
    recent_query_notes = np.empty(_RECENT_HITS, np.int64)
    recent_notes = np.empty(_RECENT_HITS, np.int64)
    recent_chains = np.empty(_RECENT_HITS)
    chunk = hits_in_chunk = 0

    end = starts[-1] - WORD + 1
    for block in range(starts[0], end, _BLOCK):
        size = min(_BLOCK, end - block)
        encode_words(pitches[block:], gaps[block:], signed_codes, size)
        for hit in range(_find_hits(codes, size, is_wanted, hits)):
            note = block + np.int64(hits[hit])
            code = codes[hits[hit]]
            while starts[chunk + 1] <= note:
                chunk += 1
                hits_in_chunk = 0
            if note + WORD > starts[chunk + 1]:
                continue  # the word runs on into the next chunk
            row = first_rows[code] - 1
            while row < len(word_codes) and word_codes[row] == code:
                chain = word_nats[row]
                for k in range(min(hits_in_chunk, _RECENT_HITS)):
                    query_step = word_notes[row] - recent_query_notes[k]
                    song_step = note - recent_notes[k]
                    slip = abs(query_step - song_step)  # notes that were added or left out
                    if query_step > 0 and song_step > 0 and 4 * slip <= 4 + song_step:
                        # Words that overlap share their intervals, which must not count twice.
                        new_share = min(query_step, song_step, WORD - 1) / (WORD - 1)
                        chain = max(chain, recent_chains[k] + new_share * word_nats[row] - slip - 1)
                slot = hits_in_chunk % _RECENT_HITS
                recent_query_notes[slot] = word_notes[row]
                recent_notes[slot] = note
                recent_chains[slot] = chain
                scores[chunk] = max(scores[chunk], chain)
                hits_in_chunk += 1
                row += 1
