"""Small matrix products and convolutions, in sixteen-bit fixed point.

Processors multiply twice as many of these as of floats. BLAS would also need its inputs gathered
first, and its own threads go on spinning while qbp's are trying to work.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from qbp.kernels.lanes import add_pair_products, load, narrowed, store, vmax, widened
from qbp.kernels.running import aligned, kernel

WIDTH = 32  # outputs computed at once
_PAIRED = 2 * WIDTH
BITS = 8  # after the point, in a value: it reaches ±128 in steps of 0.004
WEIGHT_BITS = 11  # a weight reaches ±16, and a sum of products ±4,096
NO_FLOOR = -(2**15)

Fixed = NDArray[np.int16]
Places = NDArray[np.int64]


def fixed(values: NDArray[np.floating], bits: int = BITS) -> Fixed:
    """Rounded to fixed point, and held within its range."""
    return np.rint(values * np.float32(2**bits)).clip(1 - 2**15, 2**15 - 1).astype(np.int16)


@kernel
def fix_rows(values: NDArray[np.float32], target: Fixed, before: int) -> None:
    """`fixed`, for values from 0 to 1, into wider rows: zeros come `before` them, and after."""
    target[:] = 0
    for row in range(len(values)):
        source, place = values[row], target[row, before:]
        for i in range(len(source)):
            place[i] = np.int32(source[i] * np.float32(2**BITS) + np.float32(0.5))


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

    for n in range(0, len(reads), 4):  # four at once share each row of weights
        n1, n2, n3 = min(n + 1, last), min(n + 2, last), min(n + 3, last)
        a, b, c, d = (
            _start(bias, biases[n]),
            _start(bias, biases[n1]),
            _start(bias, biases[n2]),
            _start(bias, biases[n3]),
        )
        for tap in range(len(taps)):
            at = taps[tap]
            ra, rb, rc, rd = reads[n] + at, reads[n1] + at, reads[n2] + at, reads[n3] + at
            for i in range(pairs):
                row = load(weight, (tap * pairs + i) * 2 * WIDTH, _PAIRED)
                a = add_pair_products(a, row, load(source, ra + 2 * i, 2))
                b = add_pair_products(b, row, load(source, rb + 2 * i, 2))
                c = add_pair_products(c, row, load(source, rc + 2 * i, 2))
                d = add_pair_products(d, row, load(source, rd + 2 * i, 2))
        for place, total in ((n, a), (n1, b), (n2, c), (n3, d)):
            output = vmax(total >> WEIGHT_BITS, floor)
            if residual:
                output = output + widened(load(source, reads[place], WIDTH))
            store(target, writes[place], narrowed(output))
