"""Smith-Waterman local alignment of one sequence with many, each in a vector lane of its own.

Terms:

- A *symbol* is a whole number from -4,000 to 4,000, such as a scaled interval.
- The *query* is the one sequence, and the *targets* are the many.
- A *local alignment* pairs a run of the query with a run of a target. A *gap* is a run of symbols
  in either that it passes over.
- A *block* is 64 targets of similar length, stored side by side so that they are aligned together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qbp.errors import OptionError
from qbp.kernels.compiling import kernel
from qbp.kernels.lanes import REGISTER_BYTES, excess, filled, load, store, vmax
from qbp.kernels.running import even_shares, on_all_cores

LANES = 64  # targets in a block
LARGEST_SYMBOL = 4_000
PADDING = 16_000  # fills out a block's shorter targets; it is too far from any symbol to match
_LARGEST_SCORING = 1000
_LARGEST_BYTE = 255
# The kernel aligns a block in strips of this many lanes. At two bytes to a lane that fills two
# registers, so the processor can work on one while it waits for the other.
_STRIP = REGISTER_BYTES


@dataclass(frozen=True)
class Scoring:
    """The scores and costs of an alignment, as whole numbers from 0 to 1,000.

    A pair of symbols scores `match` less the difference between them, and never less than
    `-mismatch`. Near misses therefore get part credit, and symbols that are spaced
    `match + mismatch` apart are simply equal or not.

    Attributes:
        match: The score of two equal symbols.
        mismatch: The most that two different symbols can cost.
        gap_open: The cost of having a gap, whatever its length.
        gap_extend: The cost of each symbol in a gap. A gap of k symbols costs
            `gap_open + k * gap_extend`.

    Raises:
        OptionError: If a number is out of range.
    """

    match: int
    mismatch: int
    gap_open: int
    gap_extend: int

    def __post_init__(self) -> None:
        if not all(0 <= value <= _LARGEST_SCORING for value in vars(self).values()):
            raise OptionError(f"Scores must be from 0 to {_LARGEST_SCORING:,}: {self}")


class _Blocks(NamedTuple):
    """Targets sorted from the longest to the shortest, and stored in blocks.

    Attributes:
        order: The targets' numbers in sorted order. The target of rank `r` is in lane `r % 64` of
            block `r // 64`.
        starts: The first row of each block, followed by the total number of rows.
        symbols: Shaped (rows, 64). Each target runs down its lane, and padding follows it.
    """

    order: NDArray[np.intp]
    starts: NDArray[np.int64]
    symbols: NDArray[np.int16]


class Targets:
    """Sequences laid out for `smith_waterman`. Make them once, and align any number of queries.

    Args:
        sequences: Rows of symbols from -4,000 to 4,000, which may differ in length. Fractions are
            rounded.

    Raises:
        OptionError: If a sequence is not a row of numbers in that range.
    """

    def __init__(self, sequences: Sequence[ArrayLike]) -> None:
        rows = [_checked_symbols(sequence) for sequence in sequences]
        blocks = _empty_blocks(np.array([len(row) for row in rows], np.int64))
        for rank, number in enumerate(blocks.order):
            row = rows[number]
            block, lane = divmod(rank, LANES)
            start = blocks.starts[block]
            blocks.symbols[start : start + len(row), lane] = row
        self._blocks = blocks


def targets_of_differences(
    values: NDArray[np.uint8], starts: NDArray[np.int64], lost: int, table: NDArray[Any]
) -> Targets:
    """Make targets from the differences between consecutive bytes, without a loop in Python.

    Args:
        values: Many sequences of bytes, end to end.
        starts: Where each sequence begins, followed by the length of `values`.
        lost: How many values to ignore at the end of each sequence.
        table: The symbol for each difference from -255 to 255, shaped (511,).
    """
    lengths = np.maximum(np.diff(starts) - 1 - lost, 0)
    blocks = _empty_blocks(lengths)
    _write_differences(
        values,
        _checked_symbols(table).astype(np.int16),
        starts[blocks.order],
        lengths[blocks.order],
        blocks.starts,
        blocks.symbols,
    )
    targets = Targets([])
    targets._blocks = blocks
    return targets


def smith_waterman(query: ArrayLike, targets: Targets, scoring: Scoring) -> NDArray[np.int64]:
    """Score the best local alignment of a query with each of many targets.

    Args:
        query: A row of symbols from -4,000 to 4,000. Fractions are rounded.
        targets: The sequences with which to align it.
        scoring: What pairs of symbols earn, and what gaps cost.

    Returns:
        One score for each target, in the order in which they were given. No score is negative.

    Raises:
        OptionError: If the query is not a row of numbers in that range.

    Examples:
        >>> scoring = Scoring(match=10, mismatch=9, gap_open=10, gap_extend=9)
        >>> smith_waterman([100, 200, 300], Targets([[0, 100, 200, 300], [300, 100]]), scoring)
        array([30, 10])
    """
    query_symbols = _checked_symbols(query)
    blocks = targets._blocks

    # Sixteen bits are twice as fast, and are used whenever a perfect score would fit in them.
    perfect_score = len(query_symbols) * scoring.match
    score_type = np.int16 if perfect_score <= np.iinfo(np.int16).max else np.int32
    query_symbols = query_symbols.astype(score_type)
    target_symbols = blocks.symbols.astype(score_type, copy=False)
    block_scores = np.zeros((len(blocks.starts) - 1, LANES), score_type)

    def align_share(share: tuple[int, int]) -> None:
        first, end = share
        _align_blocks(
            query_symbols,
            target_symbols,
            blocks.starts[first : end + 1],
            block_scores[first:end],
            scoring.match,
            scoring.mismatch,
            scoring.gap_open,
            scoring.gap_extend,
        )

    on_all_cores(align_share, even_shares(blocks.starts, len(query_symbols) * LANES))
    scores = np.empty(len(blocks.order), np.int64)
    scores[blocks.order] = block_scores.ravel()[: len(scores)]
    return scores


def _empty_blocks(lengths: NDArray[np.int64]) -> _Blocks:
    """Make room for targets of these lengths, filled with padding."""
    order = np.argsort(-lengths, kind="stable")
    block_lengths = lengths[order[::LANES]]  # a block is as long as its first target
    starts = np.r_[0, np.cumsum(block_lengths)]
    return _Blocks(order, starts, np.full((starts[-1], LANES), PADDING, np.int16))


def _checked_symbols(sequence: ArrayLike) -> NDArray[Any]:
    """Refuse symbols that could overflow in the kernel, and round any fractions."""
    symbols = np.asarray(sequence)
    if symbols.ndim != 1 or not np.all(np.abs(symbols) <= LARGEST_SYMBOL):
        raise OptionError(f"A sequence must be a row of numbers within ±{LARGEST_SYMBOL:,}.")
    return np.rint(symbols) if symbols.dtype.kind == "f" else symbols


@kernel
def _write_differences(
    values: NDArray[np.uint8],
    table: NDArray[np.int16],
    value_starts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    block_starts: NDArray[np.int64],
    symbols: NDArray[np.int16],
) -> None:
    """Write the symbols of each target straight into its lane.

    Args:
        values: Many sequences of bytes, end to end.
        table: The symbol for each difference, shaped (511,).
        value_starts: Where each target's values begin, shaped (targets,), in sorted order.
        lengths: How many symbols each target has, in the same order.
        block_starts: The `starts` of the blocks.
        symbols: The `symbols` of the blocks, shaped (rows, 64).
    """
    for rank in range(len(value_starts)):
        source = values[value_starts[rank] :]
        lane = symbols[block_starts[rank // LANES] :, rank % LANES]
        for n in range(lengths[rank]):
            difference = np.int64(source[n + 1]) - np.int64(source[n])
            lane[n] = table[np.uintp(_LARGEST_BYTE + difference)]


@kernel
def _align_blocks(
    query: NDArray[Any],
    symbols: NDArray[Any],
    block_starts: NDArray[np.int64],
    block_scores: NDArray[Any],
    match: int,
    mismatch: int,
    gap_open: int,
    gap_extend: int,
) -> None:
    """Align a query with some consecutive blocks of targets.

    The last four arguments are the fields of a `Scoring`.

    Args:
        query: Shaped (symbols,), of the same integer type as `symbols` and `block_scores`.
        symbols: The symbols of all the blocks, shaped (rows, 64).
        block_starts: The first row of each block to align, and the end of the last.
        block_scores: The output, shaped (blocks, 64). It must hold zeros to begin with.
    """
    # This is Gotoh's recurrence, run for a strip of targets at once. The lanes never interact,
    # so every step is one vector operation. Only the latest column of the table is kept: for
    # each symbol of the query, its score and then the score of a gap that is open in the query.
    column = np.empty((len(query), 2, _STRIP), query.dtype)
    for strip in range(0, block_scores.size, _STRIP):
        block, lane = divmod(strip, LANES)
        column[:] = 0
        zero = load(block_scores, strip, _STRIP)
        best = zero
        for row in range(block_starts[block], block_starts[block + 1]):
            target = load(symbols, row * LANES + lane, _STRIP)
            diagonal = zero
            gap_in_target = zero
            for i in range(len(query)):
                cell = 2 * i * _STRIP
                gap_in_query = load(column, cell + _STRIP, _STRIP)

                # A pair scores `similarity - mismatch`. `excess` stops at zero, which spares a
                # maximum here. It also keeps `gap_in_query`, and so every score, from going
                # below zero, as a local alignment requires.
                similarity = excess(filled(zero, match + mismatch), abs(target - query[i]))
                score = vmax(diagonal - mismatch + similarity, gap_in_query)
                best = vmax(best, score)  # no best alignment ends in a gap, so this need not wait
                score = vmax(score, gap_in_target)
                diagonal = load(column, cell, _STRIP)
                store(column, cell, score)

                new_gap = score - (gap_open + gap_extend)
                store(column, cell + _STRIP, vmax(excess(gap_in_query, gap_extend), new_gap))
                gap_in_target = vmax(gap_in_target - gap_extend, new_gap)
        store(block_scores, strip, best)
