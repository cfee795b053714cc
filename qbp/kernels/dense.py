"""Small matrix products and convolutions.

These are twice as fast here as through BLAS, which needs its inputs gathered first, and whose
own threads go on spinning while qbp's are trying to work.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.lanes import add_product, load, store, vmax
from qbp.kernels.running import kernel

WIDTH = 32  # outputs computed at once
NO_FLOOR = -np.inf

Floats = NDArray[np.float32]
Places = NDArray[np.int64]


def in_blocks(matrix: NDArray[np.floating]) -> Floats:
    """A matrix's columns in blocks of 32, padded with zeros, for `product`."""
    rows, columns = matrix.shape
    padded = np.zeros((rows, -(-columns // WIDTH) * WIDTH), np.float32)
    padded[:, :columns] = matrix
    return np.ascontiguousarray(padded.reshape(rows, -1, WIDTH).swapaxes(0, 1))


def product(left: NDArray[np.floating], blocks: Floats) -> Floats:
    """`left @ matrix`, with as many columns as the blocks have.

    >>> product(np.ones((1, 2)), in_blocks(np.array([[1.0, 2], [3, 4]])))[:, :3]
    array([[4., 6., 0.]], dtype=float32)
    """
    count, rows = len(left), np.arange(len(left))
    flat = np.ascontiguousarray(left, np.float32).reshape(count, blocks.shape[1]).ravel()
    result = np.empty((count, len(blocks) * WIDTH), np.float32)
    zeros, nowhere, one_tap = (
        np.zeros(WIDTH, np.float32),
        np.zeros_like(rows),
        np.zeros(1, np.int64),
    )
    reads, writes = rows * blocks.shape[1], rows * result.shape[1]
    for number, block in enumerate(blocks):
        target = result.ravel()[number * WIDTH :]
        convolve(flat, reads, one_tap, block, zeros, nowhere, NO_FLOOR, False, target, writes)
    return result


@kernel
def convolve(
    source: Floats,
    reads: Places,
    taps: Places,
    weight: Floats,
    bias: Floats,
    biases: Places,
    floor: float,
    residual: bool,
    target: Floats,
    writes: Places,
) -> None:
    """For each `n`, 32 outputs at `target[writes[n]]`, from a run of inputs at each of
    `source[reads[n] + taps]` and the 32 at `bias[biases[n]]`.

    They are raised to `floor`, and if `residual`, added to the 32 at `source[reads[n]]`.
    """
    run, last = len(weight) // len(taps), len(reads) - 1
    for n in range(0, len(reads), 4):  # four at once share each row of weights
        n1, n2, n3 = min(n + 1, last), min(n + 2, last), min(n + 3, last)
        a, b = load(bias, biases[n], WIDTH), load(bias, biases[n1], WIDTH)
        c, d = load(bias, biases[n2], WIDTH), load(bias, biases[n3], WIDTH)
        for tap in range(len(taps)):
            at = taps[tap]
            ra, rb, rc, rd = reads[n] + at, reads[n1] + at, reads[n2] + at, reads[n3] + at
            for i in range(run):
                row = load(weight, (tap * run + i) * WIDTH, WIDTH)
                a = add_product(a, row, source[np.uintp(ra + i)])
                b = add_product(b, row, source[np.uintp(rb + i)])
                c = add_product(c, row, source[np.uintp(rc + i)])
                d = add_product(d, row, source[np.uintp(rd + i)])
        a, b, c, d = vmax(a, floor), vmax(b, floor), vmax(c, floor), vmax(d, floor)
        if residual:
            a, b = a + load(source, reads[n], WIDTH), b + load(source, reads[n1], WIDTH)
            c, d = c + load(source, reads[n2], WIDTH), d + load(source, reads[n3], WIDTH)
        store(target, writes[n], a)
        store(target, writes[n1], b)
        store(target, writes[n2], c)
        store(target, writes[n3], d)
