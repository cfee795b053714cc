"""The scan: a Smith-Waterman alignment of a passage with every progression, in all twelve keys.

It ignores octaves, and knows timing only by the codes' rhythms. It has only to put the right place
among the few that are then fitted closely.

The trick is to keep the keys in the lanes of one vector. There are 4,096 sets of pitch classes, but
only 352 *shapes*, if sets that differ only in key are one shape. For each shape and heard chord, a
table has a row of the scores in keys 0, 1, 2 and on past the octave. A written chord is a shape in
some key, so its scores in all keys are one load from that row, beginning at its own key.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.kernels.lanes import filled, load, store, vmax
from qbp.kernels.running import aligned, even_shares, on_all_cores
from qbp.matchers.harmony.evidence import Evidence
from qbp.matchers.harmony.index import CLASS_BITS, RHYTHMS, HarmonyIndex, rhythms
from qbp.matchers.harmony.passages import Passage

TOLL = 0.27  # of the most that a heard chord can earn; less lets long, dense progressions win
SKIP_COST = 1.0  # nats, for a written chord that was not heard, or a sure one that is not written
RHYTHM_GAIN = 0.8  # nats, for the same rhythm
RHYTHM_COST = 0.5  # nats, at most, for another
RHYTHM_SPREAD = 1.3  # steps of the codes' rhythms
STEPS_PER_NAT = 10  # the kernel scores in whole numbers
BLOCK_CHORDS = 128  # the scan reports the best alignment that ends in each block of a progression

KEYS = 12
_LANES = 16
_ROW = 32  # columns of the table: enough for sixteen lanes from any key, and one cache line
_ALL_CLASSES = 2**CLASS_BITS - 1
SCORE, KEY, END = range(3)  # the columns of the kernel's result

Shorts = NDArray[np.int16]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Places:
    """Where alignments end, with an entry for each block of the index.

    Attributes:
        scores: In the kernel's steps.
        progressions: The number of the progression.
        ends: The last chord of the alignment, counted from the progression's first.
        keys: How many semitones above the song the passage is, from 0 to 11.
    """

    scores: Integers
    progressions: Integers
    ends: Integers
    keys: Integers


class ScoreTables(NamedTuple):
    """A passage's scores, in the kernel's steps.

    Attributes:
        chords: For a shape at a heard chord in a key, shaped (shapes, heard chords, 32).
        rhythms: For a written rhythm at a heard chord, shaped (16, heard chords).
        skips: The cost of passing over each heard chord.
    """

    chords: Shorts
    rhythms: Shorts
    skips: Shorts


class _Shapes(NamedTuple):
    """The `classes` of each shape, and for every set of classes its shape's `number` and `key`."""

    classes: Integers
    number: Integers
    key: Integers


def score_tables(passage: Passage, evidence: Evidence) -> ScoreTables:
    """Work them out once, for all the indexes that will be scanned."""
    shapes = _shapes()
    tolls = TOLL * evidence.best
    gains = _in_steps(evidence.gains[:, np.arange(_ROW + KEYS) % KEYS])
    chords = aligned(len(shapes.classes) * len(passage) * _ROW, np.int16)
    _fill_table(shapes.classes, gains, _in_steps(tolls), chords)

    errors = (np.arange(RHYTHMS)[:, None] - rhythms(passage.times)) / RHYTHM_SPREAD
    by_rhythm = (RHYTHM_GAIN + RHYTHM_COST) * np.exp(-0.5 * errors**2) - RHYTHM_COST
    skips = tolls + SKIP_COST * passage.classes.max(axis=1)
    return ScoreTables(
        chords.reshape(-1, len(passage), _ROW), _in_steps(by_rhythm), _in_steps(skips)
    )


def scan(tables: ScoreTables, index: HarmonyIndex) -> Places:
    """Align the passage with every progression, on all cores."""
    shapes = _shapes()
    heard_count = len(tables.skips)
    rows = shapes.number * heard_count * _ROW + shapes.key
    block_counts = -(-np.diff(index.starts) // BLOCK_CHORDS)
    first_blocks = np.r_[0, block_counts.cumsum()]
    found = np.empty((first_blocks[-1], 3), np.int64)
    skip_cost = round(SKIP_COST * STEPS_PER_NAT)

    def scan_share(share: tuple[int, int]) -> None:
        first, end = share
        starts = index.starts[first : end + 1]
        _scan(index.codes, starts, rows, *tables, skip_cost, found[first_blocks[first] :])

    on_all_cores(scan_share, even_shares(index.starts, heard_count * KEYS))
    progressions = np.repeat(np.arange(len(index)), block_counts)
    return Places(found[:, SCORE], progressions, found[:, END], found[:, KEY])


def _in_steps(nats: NDArray[np.float64]) -> Shorts:
    return np.ascontiguousarray(np.rint(nats * STEPS_PER_NAT), np.int16)


@cache
def _shapes() -> _Shapes:
    sets = np.arange(2**CLASS_BITS)[:, None]
    keys = np.arange(KEYS)
    lowered = ((sets >> keys) | (sets << (KEYS - keys))) & _ALL_CLASSES
    classes, number = np.unique(lowered.min(axis=1), return_inverse=True)
    return _Shapes(classes, number, lowered.argmin(axis=1))


@kernel
def _fill_table(shapes: Integers, gains: Shorts, tolls: Shorts, table: Shorts) -> None:
    """Fill the flat `table` from `gains`, which repeat past the octave, shaped (heard, 44)."""
    heard_count, gain_columns = gains.shape
    for shape in range(len(shapes)):
        for heard in range(heard_count):
            total = filled(load(gains, 0, _ROW), -tolls[heard])
            for pitch_class in range(KEYS):
                if shapes[shape] >> pitch_class & 1:
                    total = total + load(gains, heard * gain_columns + pitch_class, _ROW)
            store(table, (shape * heard_count + heard) * _ROW, total)


@kernel
def _scan(
    codes: NDArray[np.uint16],
    starts: Integers,
    rows: Integers,
    chord_scores: Shorts,
    rhythm_scores: Shorts,
    heard_skips: Shorts,
    written_skip: int,
    found: Integers,
) -> None:
    """Write a row of `found` for each block of the progressions that `starts` bounds.

    `rows` has, for each set of classes, where its scores at the first heard chord lie in
    `chord_scores`. The table of the alignment is kept one written chord, or column, at a time.
    """
    heard_count = len(heard_skips)
    column = np.zeros(heard_count * _LANES, np.int16)
    column_peaks = np.zeros((BLOCK_CHORDS + 1, _LANES), np.int16)  # and last, those of the block
    zero = load(column, 0, _LANES)
    block = 0
    for progression in range(len(starts) - 1):
        first, end = starts[progression], starts[progression + 1]
        column[:] = 0
        for block_start in range(first, end, BLOCK_CHORDS):
            block_peak = zero
            for chord in range(block_start, min(block_start + BLOCK_CHORDS, end)):
                row = rows[codes[chord] & _ALL_CLASSES]
                by_rhythm = rhythm_scores[codes[chord] >> CLASS_BITS]
                diagonal = above = peak = zero
                for heard in range(heard_count):
                    left = load(column, heard * _LANES, _LANES)
                    score = load(chord_scores, row + heard * _ROW, _LANES) + by_rhythm[heard]
                    best = vmax(vmax(diagonal + score, left - written_skip), zero)
                    above = vmax(best, above - heard_skips[heard])
                    store(column, heard * _LANES, above)
                    peak = vmax(peak, best)
                    diagonal = left
                store(column_peaks, (chord - block_start) * _LANES, peak)
                block_peak = vmax(block_peak, peak)

            store(column_peaks, BLOCK_CHORDS * _LANES, block_peak)
            key = 0
            for other_key in range(KEYS):
                if column_peaks[BLOCK_CHORDS, other_key] > column_peaks[BLOCK_CHORDS, key]:
                    key = other_key
            into_block = 0
            while column_peaks[into_block, key] < column_peaks[BLOCK_CHORDS, key]:
                into_block += 1
            found[block, SCORE] = column_peaks[BLOCK_CHORDS, key]
            found[block, KEY] = key
            found[block, END] = block_start + into_block - first
            block += 1
