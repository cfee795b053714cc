"""Small matrix products and convolutions, in sixteen-bit fixed point.

Processors multiply twice as many of these as of floats. BLAS would also need its inputs gathered
first, and its own threads go on spinning while qbp's are trying to work.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.kernels.lanes import (
    REGISTER_BYTES,
    add_pair_products,
    load,
    narrowed,
    store,
    vmax,
    widened,
)
from qbp.kernels.running import aligned

WIDTH = 32  # outputs computed at once
_PAIRED = 2 * WIDTH
_ROOM_FOR_FOUR = REGISTER_BYTES >= 64  # sums, beside a row of weights
BITS = 8  # after the point, in a value: it reaches ±128 in steps of 0.004
WEIGHT_BITS = 11  # a weight reaches ±16, and a sum of products ±4,096
NO_FLOOR = -(2**15)

Fixed = NDArray[np.int16]
Places = NDArray[np.int64]


def fixed(values: NDArray[np.floating], bits: int = BITS) -> Fixed:
    """Rounded to fixed point, and held within its range."""
    return np.rint(values * np.float32(2**bits)).clip(1 - 2**15, 2**15 - 1).astype(np.int16)


@kernel
def fix_rows(values: NDArray[np.uint8], target: Fixed, before: int) -> None:
    """`fixed(values / 255)`, into wider rows: zeros come `before` them, and after."""
    target[:] = 0
    for row in range(len(values)):
        source, place = values[row], target[row, before:]
        for i in range(len(source)):
            place[i] = source[i] + (source[i] >> 7)


@kernel
def highest(cells: Fixed) -> Fixed:
    """`cells.max(axis=1)`, of an array shaped (rows, cells, 32)."""
    rows, count, _ = cells.shape
    peaks = np.empty((rows, WIDTH), np.int16)
    for row in range(rows):
        peak = load(cells, row * count * WIDTH, WIDTH)
        for cell in range(row * count, (row + 1) * count):
            peak = vmax(peak, load(cells, cell * WIDTH, WIDTH))
        store(peaks, row * WIDTH, peak)
    return peaks


def in_blocks(matrix: NDArray[np.floating]) -> Fixed:
    """A matrix as weights: blocks of 32 columns, padded with zeros, with its rows in pairs.

    It must have an even number of rows.
    """
    rows, columns = matrix.shape
    padded = np.zeros((rows, -(-columns // WIDTH) * WIDTH), np.int16)
    padded[:, :columns] = fixed(matrix, WEIGHT_BITS)
    paired = padded.reshape(rows // 2, 2, -1, WIDTH).transpose(2, 0, 3, 1)
    blocks = aligned(paired.size, np.int16).reshape(paired.shape)
    blocks[:] = paired
    return blocks


def product(left: Fixed, blocks: Fixed) -> Fixed:
    """`left @ matrix`, with as many columns as the blocks have. Values keep their scale.

    >>> product(fixed(np.ones((1, 2))), in_blocks(np.array([[1.0, 2], [3, 4]])))[:, :3] / 2**BITS
    array([[4., 6., 0.]])
    """
    count, rows, inputs = len(left), np.arange(len(left)), 2 * blocks.shape[1]
    flat = np.ascontiguousarray(left).reshape(count, inputs).ravel()
    result = np.empty((count, len(blocks) * WIDTH), np.int16)
    zeros, nowhere, one_tap = np.zeros(WIDTH, np.int16), np.zeros_like(rows), np.zeros(1, np.int64)
    reads, writes = rows * inputs, rows * result.shape[1]
    for number, block in enumerate(blocks):
        target = result.ravel()[number * WIDTH :]
        convolve(flat, reads, one_tap, block, zeros, nowhere, NO_FLOOR, False, target, writes)
    return result


@register_jitable(inline="always")
def _start(bias: Fixed, at: int) -> Any:
    """The bias at the scale of the products, with the half that makes the last shift round."""
    return widened(load(bias, at, WIDTH)) * (1 << WEIGHT_BITS) + (1 << WEIGHT_BITS - 1)


@register_jitable(forceinline=True)
def _accumulate(totals: Any, weight: Fixed, row: int, pairs: int, source: Fixed, reads: Any) -> Any:
    """Four sums, from four runs of inputs, which share each row of weights."""
    a, b, c, d = totals
    for i in range(pairs):
        factors = load(weight, (row + i) * _PAIRED, _PAIRED)
        a = add_pair_products(a, factors, load(source, reads[0] + 2 * i, 2))
        b = add_pair_products(b, factors, load(source, reads[1] + 2 * i, 2))
        if _ROOM_FOR_FOUR:
            c = add_pair_products(c, factors, load(source, reads[2] + 2 * i, 2))
            d = add_pair_products(d, factors, load(source, reads[3] + 2 * i, 2))
    for i in range(0 if _ROOM_FOR_FOUR else pairs):
        factors = load(weight, (row + i) * _PAIRED, _PAIRED)
        c = add_pair_products(c, factors, load(source, reads[2] + 2 * i, 2))
        d = add_pair_products(d, factors, load(source, reads[3] + 2 * i, 2))
    return a, b, c, d


@kernel
def convolve(
    source: Fixed,
    reads: Places,
    taps: Places,
    weight: Fixed,
    bias: Fixed,
    biases: Places,
    floor: int,
    residual: bool,
    target: Fixed,
    writes: Places,
) -> None:
    """For each `n`, 32 outputs at `target[writes[n]]`, from a run of inputs at each of
    `source[reads[n] + taps]` and the 32 at `bias[biases[n]]`.

    They are raised to `floor`, and if `residual`, added to the 32 at `source[reads[n]]`.
    """
    pairs, last = len(weight) // len(taps), len(reads) - 1

    for n in range(0, len(reads), 4):
        four = n, min(n + 1, last), min(n + 2, last), min(n + 3, last)
        _, n1, n2, n3 = four
        totals = (
            _start(bias, biases[n]),
            _start(bias, biases[n1]),
            _start(bias, biases[n2]),
            _start(bias, biases[n3]),
        )
        for tap in range(len(taps)):
            at = taps[tap]
            runs = reads[n] + at, reads[n1] + at, reads[n2] + at, reads[n3] + at
            totals = _accumulate(totals, weight, tap * pairs, pairs, source, runs)
        for k in range(4):
            output = vmax(totals[k] >> WEIGHT_BITS, floor)
            if residual:
                output = output + widened(load(source, reads[four[k]], WIDTH))
            store(target, writes[four[k]], narrowed(output))


def three_taps(weight: NDArray[np.floating]) -> Fixed:
    """Weights shaped (3, 32, 32), as `add_three_taps` takes them."""
    mixes = np.array([[1, 1, 1], [0.5, -0.5, 0.5], [1, 0, 0], [0, 0, 1]])
    return in_blocks(np.tensordot(mixes, weight, 1).reshape(-1, WIDTH))[0]


@kernel
def add_three_taps(
    source: Fixed, cells: Places, step: int, weight: Fixed, bias: Fixed, target: Fixed
) -> None:
    """A residual layer over the cells `step` before and after, for each of `cells` and for the
    one a step after it. Their number divides by four, and no input is negative.

    Two outputs take four products in place of six, by Winograd's minimal filtering.
    """
    mixed, rows = np.empty(16 * WIDTH, np.int16), WIDTH // 2
    start = _start(bias, 0)
    zero = start - start
    for n in range(0, len(cells), 4):
        for k in range(4):
            at, to = cells[n + k], k * WIDTH
            first, second = load(source, at, WIDTH), load(source, at + step, WIDTH)
            store(mixed, to, (second - first >> 1) + first)  # their sum could overflow
            store(mixed, to + 4 * WIDTH, second - first)
            store(mixed, to + 8 * WIDTH, load(source, at - step, WIDTH) - second)
            store(mixed, to + 12 * WIDTH, load(source, at + 2 * step, WIDTH) - first)
        runs = 0, WIDTH, 2 * WIDTH, 3 * WIDTH
        even = _accumulate((start, start, start, start), weight, 0, rows, mixed, runs)
        runs = 4 * WIDTH, 5 * WIDTH, 6 * WIDTH, 7 * WIDTH
        odd = _accumulate((zero, zero, zero, zero), weight, rows, rows, mixed, runs)
        for k, sign in ((0, 1), (1, -1)):
            totals = (
                even[0] + odd[0] * sign,
                even[1] + odd[1] * sign,
                even[2] + odd[2] * sign,
                even[3] + odd[3] * sign,
            )
            at = (8 + 4 * k) * WIDTH
            runs = at, at + WIDTH, at + 2 * WIDTH, at + 3 * WIDTH
            totals = _accumulate(totals, weight, (2 + k) * rows, rows, mixed, runs)
            _add_rectified(source, cells[n] + k * step, totals[0], target)
            _add_rectified(source, cells[n + 1] + k * step, totals[1], target)
            _add_rectified(source, cells[n + 2] + k * step, totals[2], target)
            _add_rectified(source, cells[n + 3] + k * step, totals[3], target)


@register_jitable(inline="always")
def _add_rectified(source: Fixed, at: int, total: Any, target: Fixed) -> None:
    store(target, at, narrowed(vmax(total >> WEIGHT_BITS, 0) + widened(load(source, at, WIDTH))))
