"""Smith-Waterman local alignment of one sequence with many, one to each vector lane."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qbp.errors import OptionError
from qbp.kernels.compiling import kernel
from qbp.kernels.lanes import REGISTER_BYTES, excess, filled, load, store, vmax
from qbp.kernels.running import even_shares, on_all_cores

LANES = 64
_STRIP = REGISTER_BYTES  # lanes at once: two registers, so that one works while the other waits
LARGEST_SYMBOL = 4_000
PADDING = 16_000  # far from every symbol, so that it never matches


@dataclass(frozen=True)
class Scoring:
    """Whole-number scores. A gap of k symbols costs `gap_open + k * gap_extend`.

    Two symbols score `match` less the difference between them, and never below `-mismatch`.
    Symbols spaced `match + mismatch` apart are therefore simply equal or not.
    """

    match: int
    mismatch: int
    gap_open: int
    gap_extend: int

    def __post_init__(self) -> None:
        if not all(0 <= value <= 1000 for value in vars(self).values()):
            raise OptionError(f"Scores must be from 0 to 1,000: {self}")


class Targets:
    """Sequences of symbols from -4,000 to 4,000, sorted by length and interleaved in blocks."""

    def __init__(self, sequences: Sequence[ArrayLike]) -> None:
        rows = [_checked(np.asarray(sequence)) for sequence in sequences]
        self._lay_out(np.array([len(row) for row in rows], np.int64))
        for place, row in enumerate(rows[number] for number in self._order):
            self._symbols[self._starts[place // LANES] :, place % LANES][: len(row)] = row

    def _lay_out(self, lengths: NDArray[np.int64]) -> None:
        self._order = np.argsort(-lengths, kind="stable")
        self._starts = np.r_[0, np.cumsum(lengths[self._order[::LANES]])]
        self._symbols = np.full((self._starts[-1], LANES), PADDING, np.int16)


def targets_of_differences(
    values: NDArray[np.uint8], starts: NDArray[np.int64], lost: int, table: NDArray[Any]
) -> Targets:
    """For each slice of `values` without its last `lost`, `table[255 + difference]` along it."""
    targets, lengths = Targets([]), np.maximum(np.diff(starts) - 1 - lost, 0)
    targets._lay_out(lengths)
    order, symbols = targets._order, _checked(table).astype(np.int16)
    _interleave(values, symbols, starts[order], lengths[order], targets._starts, targets._symbols)
    return targets


def smith_waterman(query: ArrayLike, targets: Targets, scoring: Scoring) -> NDArray[np.int64]:
    """The score of the best local alignment of `query` with each target.

    >>> scoring = Scoring(match=10, mismatch=9, gap_open=10, gap_extend=9)
    >>> smith_waterman([100, 200, 300], Targets([[0, 100, 200, 300], [300, 100]]), scoring)
    array([30, 10])
    """
    symbols = _checked(np.asarray(query))
    narrow = len(symbols) * scoring.match <= np.iinfo(np.int16).max
    kind = np.int16 if narrow else np.int32
    packed, starts = targets._symbols.astype(kind, copy=False), targets._starts
    best = np.zeros((len(starts) - 1, LANES), kind)
    costs = scoring.match, scoring.mismatch, scoring.gap_open, scoring.gap_extend

    def align(blocks: tuple[int, int]) -> None:
        first, last = blocks
        _align(symbols.astype(kind), packed, starts[first : last + 1], best[first:last], *costs)

    on_all_cores(align, even_shares(starts, len(symbols) * LANES))
    scores = np.empty(len(targets._order), np.int64)
    scores[targets._order] = best.ravel()[: len(scores)]
    return scores


def _checked(symbols: NDArray[Any]) -> NDArray[Any]:
    if symbols.ndim != 1 or not np.all(np.abs(symbols) <= LARGEST_SYMBOL):
        raise OptionError(f"A sequence must be a row of numbers within ±{LARGEST_SYMBOL:,}.")
    return np.rint(symbols) if symbols.dtype.kind == "f" else symbols


@kernel
def _interleave(
    values: NDArray[np.uint8],
    table: NDArray[np.int16],
    firsts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    starts: NDArray[np.int64],
    packed: NDArray[np.int16],
) -> None:
    for place in range(len(firsts)):
        source, lane = values[firsts[place] :], packed[starts[place // LANES] :, place % LANES]
        for step in range(lengths[place]):
            lane[step] = table[np.uintp(255 + np.int64(source[step + 1]) - np.int64(source[step]))]


@kernel
def _align(
    query: NDArray[Any],
    symbols: NDArray[Any],
    starts: NDArray[np.int64],
    best_of_block: NDArray[Any],
    match: int,
    mismatch: int,
    gap_open: int,
    gap_extend: int,
) -> None:
    # Gotoh's recurrence. `column` holds each query position's score and its open gap.
    # That gap is never below zero, so no score is.
    column = np.empty((len(query), 2, _STRIP), query.dtype)
    for first in range(0, best_of_block.size, _STRIP):
        block, lane = divmod(first, LANES)
        column[:] = 0
        best = zero = load(best_of_block, first, _STRIP)
        for row in range(starts[block], starts[block + 1]):
            target = load(symbols, row * LANES + lane, _STRIP)
            diagonal = gap_in_target = zero
            for i in range(len(query)):
                at = 2 * i * _STRIP
                gap_in_query = load(column, at + _STRIP, _STRIP)
                likeness = excess(filled(zero, match + mismatch), abs(target - query[i]))
                score = vmax(diagonal - mismatch + likeness, gap_in_query)
                best = vmax(best, score)
                score = vmax(score, gap_in_target)
                diagonal = load(column, at, _STRIP)
                store(column, at, score)
                opened = score - (gap_open + gap_extend)
                store(column, at + _STRIP, vmax(excess(gap_in_query, gap_extend), opened))
                gap_in_target = vmax(gap_in_target - gap_extend, opened)
        store(best_of_block, first, best)
