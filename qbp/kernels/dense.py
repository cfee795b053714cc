"""Small matrix products and convolutions, in sixteen-bit fixed point.

A processor multiplies twice as many sixteen-bit integers at once as it does floats. BLAS would
also need its inputs gathered first, and its threads go on spinning while qbp's are trying to work.

Terms:

- A *value* is an input or an output of a layer. The integer `n` stands for `n / 2**VALUE_BITS`.
- A *weight* has more bits after the point: `n` stands for `n / 2**WEIGHT_BITS`.
- A *cell* is 32 consecutive values, which the kernels compute together as one vector.
- An *offset* is an index into a flattened array. The kernels find everything by offsets, so that
  one kernel serves layers of any shape. They check no bounds.
- A *tap* is one of the places, relative to an output, from which a convolution reads.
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

WIDTH = 32  # values in a cell
VALUE_BITS = 8  # a value reaches ±128, in steps of 0.004
WEIGHT_BITS = 11  # a weight reaches ±16, and a sum of products ±4,096
NO_FLOOR = -(2**15)  # as the `floor` of `convolve`, this leaves negative outputs as they are

_LARGEST = 2**15 - 1
_PAIR_WEIGHTS = 2 * WIDTH  # the weights from one pair of inputs to one cell
_CELL_PAIRS = WIDTH // 2  # the pairs of inputs in one cell
_FOUR_SUMS_FIT = REGISTER_BYTES >= 64  # in the registers, beside the weights of one pair

# `add_three_taps` keeps four kinds of transformed input in one array, with four cells of each.
_MEANS = 0
_DIFFERENCES = 4 * WIDTH
_EDGES = 8 * WIDTH  # four cells for the first outputs, and then four for the second outputs

Fixed = NDArray[np.int16]
Offsets = NDArray[np.int64]


def to_fixed_point(numbers: NDArray[np.floating], bits: int = VALUE_BITS) -> Fixed:
    """Round numbers to so many bits after the point, and clip them to the range that gives."""
    scaled = np.rint(numbers * np.float32(2**bits))
    return scaled.clip(-_LARGEST, _LARGEST).astype(np.int16)


@kernel
def bytes_to_fixed_point(source: NDArray[np.uint8], target: Fixed, padding: int) -> None:
    """Write `to_fixed_point(source / 255)` into wider rows, with zeros on either side.

    Args:
        source: Shaped (rows, columns).
        target: Shaped (rows, at least `padding` + columns). All of it is overwritten.
        padding: The number of zeros at the start of each row.
    """
    target[:] = 0
    for row in range(len(source)):
        inputs = source[row]
        outputs = target[row, padding:]
        for i in range(len(inputs)):
            # A byte times 256/255, rounded, is the byte itself plus one from 128 upwards.
            outputs[i] = inputs[i] + (inputs[i] >> 7)


@kernel
def max_pool(cells: Fixed) -> Fixed:
    """Compute `cells.max(axis=1)`, from the shape (rows, cells, 32) to the shape (rows, 32)."""
    rows, cells_per_row, _ = cells.shape
    maxima = np.empty((rows, WIDTH), np.int16)
    for row in range(rows):
        # A whole cell is one vector, so the running maximum never leaves the registers.
        maximum = load(cells, row * cells_per_row * WIDTH, WIDTH)
        for cell in range(row * cells_per_row, (row + 1) * cells_per_row):
            maximum = vmax(maximum, load(cells, cell * WIDTH, WIDTH))
        store(maxima, row * WIDTH, maximum)
    return maxima


def pack_weights(matrix: NDArray[np.floating]) -> Fixed:
    """Lay a matrix out in the order in which the kernels read it.

    The columns are cut into blocks of 32, and the last block is padded with zeros. The weights of
    two consecutive inputs lie side by side, because one instruction multiplies and adds a pair.

    Args:
        matrix: Shaped (inputs, outputs), with an even number of inputs.

    Returns:
        Weights shaped (blocks, inputs / 2, 32, 2).
    """
    inputs, outputs = matrix.shape
    blocks = (outputs + WIDTH - 1) // WIDTH
    padded = np.zeros((inputs, blocks * WIDTH), np.int16)
    padded[:, :outputs] = to_fixed_point(matrix, WEIGHT_BITS)
    paired = padded.reshape(inputs // 2, 2, blocks, WIDTH).transpose(2, 0, 3, 1)
    packed = aligned(paired.size, np.int16).reshape(paired.shape)
    packed[:] = paired
    return packed


def matrix_product(values: Fixed, weights: Fixed) -> Fixed:
    """Compute `values @ matrix`.

    Args:
        values: Shaped (rows, inputs).
        weights: The matrix, as `pack_weights` gives it.

    Returns:
        Values shaped (rows, 32 x blocks), so with the matrix's padding of zeros.

    Examples:
        >>> weights = pack_weights(np.array([[1.0, 2], [3, 4]]))
        >>> matrix_product(to_fixed_point(np.ones((1, 2))), weights)[:, :3] / 2**VALUE_BITS
        array([[4., 6., 0.]])
    """
    rows = len(values)
    inputs = 2 * weights.shape[1]
    outputs = len(weights) * WIDTH
    source = np.ascontiguousarray(values).reshape(rows, inputs).ravel()
    result = np.empty(rows * outputs, np.int16)

    # Each block of columns is a convolution with a single tap and a bias of zero.
    reads = np.arange(rows) * inputs
    writes = np.arange(rows) * outputs
    one_tap = np.zeros(1, np.int64)
    no_bias = np.zeros(WIDTH, np.int16)
    bias_reads = np.zeros_like(reads)
    for number, block in enumerate(weights):
        convolve(
            source=source,
            reads=reads,
            taps=one_tap,
            weights=block,
            bias=no_bias,
            bias_reads=bias_reads,
            floor=NO_FLOOR,
            residual=False,
            target=result[number * WIDTH :],
            writes=writes,
        )
    return result.reshape(rows, outputs)


@register_jitable(inline="always")
def _initial_sum(bias: Fixed, offset: int) -> Any:
    """A cell of biases at the scale of the products, plus the half that makes a shift round."""
    return widened(load(bias, offset, WIDTH)) * (1 << WEIGHT_BITS) + (1 << WEIGHT_BITS - 1)


@register_jitable(forceinline=True)
def _accumulate(
    sums: Any, weights: Fixed, first_pair: int, pairs: int, source: Fixed, reads: Any
) -> Any:
    """Add four runs of inputs, times the same weights, to four vectors of 32-bit sums.

    The runs begin at the four offsets `reads` of `source`, and each holds `pairs` pairs of
    values. Their weights begin at `weights[first_pair]`.
    """
    # Loading weights is the slow part, so each load serves as many sums as the registers hold.
    # That is all four with AVX-512. Other processors make two passes, with two sums in each.
    a, b, c, d = sums
    for i in range(pairs):
        factors = load(weights, (first_pair + i) * _PAIR_WEIGHTS, _PAIR_WEIGHTS)
        a = add_pair_products(a, factors, load(source, reads[0] + 2 * i, 2))
        b = add_pair_products(b, factors, load(source, reads[1] + 2 * i, 2))
        if _FOUR_SUMS_FIT:
            c = add_pair_products(c, factors, load(source, reads[2] + 2 * i, 2))
            d = add_pair_products(d, factors, load(source, reads[3] + 2 * i, 2))
    for i in range(0 if _FOUR_SUMS_FIT else pairs):
        factors = load(weights, (first_pair + i) * _PAIR_WEIGHTS, _PAIR_WEIGHTS)
        c = add_pair_products(c, factors, load(source, reads[2] + 2 * i, 2))
        d = add_pair_products(d, factors, load(source, reads[3] + 2 * i, 2))
    return a, b, c, d


@kernel
def convolve(
    source: Fixed,
    reads: Offsets,
    taps: Offsets,
    weights: Fixed,
    bias: Fixed,
    bias_reads: Offsets,
    floor: int,
    residual: bool,
    target: Fixed,
    writes: Offsets,
) -> None:
    """Compute cells of outputs, each from one run of inputs for each tap.

    Args:
        source: The flat array of inputs.
        reads: Shaped (cells,). Cell `n` reads a run at `source[reads[n] + tap]` for each tap.
        taps: Shaped (taps,), as offsets.
        weights: One block from `pack_weights`, shaped (taps x pairs in a run, 32, 2).
        bias: A flat array of values.
        bias_reads: Shaped (cells,). Cell `n` adds the cell at `bias[bias_reads[n]]`.
        floor: Lower outputs are raised to this. Zero makes a ReLU.
        residual: Whether to add the cell at `source[reads[n]]` after that.
        target: The flat array of outputs.
        writes: Shaped (cells,). Cell `n` is written at `target[writes[n]]`, in order of `n`.
    """
    pairs = len(weights) // len(taps)
    last = len(reads) - 1

    # Four cells are computed together, to share each load of weights. If fewer than four are
    # left, the last one is repeated, which needs no separate loop for the remainder.
    for n0 in range(0, len(reads), 4):
        n1 = min(n0 + 1, last)
        n2 = min(n0 + 2, last)
        n3 = min(n0 + 3, last)
        sums = (
            _initial_sum(bias, bias_reads[n0]),
            _initial_sum(bias, bias_reads[n1]),
            _initial_sum(bias, bias_reads[n2]),
            _initial_sum(bias, bias_reads[n3]),
        )
        for tap in range(len(taps)):
            shift = taps[tap]
            runs = reads[n0] + shift, reads[n1] + shift, reads[n2] + shift, reads[n3] + shift
            sums = _accumulate(sums, weights, tap * pairs, pairs, source, runs)
        cells = n0, n1, n2, n3
        for k in range(4):
            output = vmax(sums[k] >> WEIGHT_BITS, floor)
            if residual:
                output = output + widened(load(source, reads[cells[k]], WIDTH))
            store(target, writes[cells[k]], narrowed(output))


def pack_three_taps(weights: NDArray[np.floating]) -> Fixed:
    """Transform weights shaped (3 taps, 32, 32) into the four matrices of `add_three_taps`."""
    transform = np.array(
        [
            [1, 1, 1],  # for the mean of the two middle inputs
            [0.5, -0.5, 0.5],  # for their difference
            [1, 0, 0],  # for the edge of the first output
            [0, 0, 1],  # for the edge of the second output
        ]
    )
    matrices = np.tensordot(transform, weights, 1)
    return pack_weights(matrices.reshape(-1, WIDTH))[0]


@kernel
def add_three_taps(
    source: Fixed, cells: Offsets, step: int, weights: Fixed, bias: Fixed, target: Fixed
) -> None:
    """Compute a residual layer, `x + relu(convolution(x) + bias)`, with taps at 0 and ±`step`.

    Args:
        source: The flat array of inputs, none of which is negative.
        cells: Offsets, whose number divides by four. The outputs come in pairs: one at each of
            these offsets, and one `step` after it.
        step: The offset from one tap to the next.
        weights: As `pack_three_taps` gives them.
        bias: Shaped (32,).
        target: The flat array of outputs, laid out like `source`.
    """
    # This is Winograd's minimal filtering, in which a pair of outputs takes four matrix products
    # in place of six. With the inputs x0 to x3 and the taps' weights w0 to w2:
    #
    #     common   = (x1 + x2) / 2 @ (w0 + w1 + w2)
    #     opposite = (x2 - x1) @ (w0 - w1 + w2) / 2
    #     output at x1 = common + opposite + (x0 - x2) @ w0
    #     output at x2 = common - opposite + (x3 - x1) @ w2
    #
    # Four pairs are computed together, to share each load of weights.
    inputs = np.empty(16 * WIDTH, np.int16)
    initial = _initial_sum(bias, 0)
    zero = initial - initial
    for n in range(0, len(cells), 4):
        for k in range(4):
            cell = cells[n + k]
            slot = k * WIDTH
            x1 = load(source, cell, WIDTH)
            x2 = load(source, cell + step, WIDTH)
            store(inputs, slot + _MEANS, (x2 - x1 >> 1) + x1)  # x1 + x2 could overflow
            store(inputs, slot + _DIFFERENCES, x2 - x1)
            store(inputs, slot + _EDGES, load(source, cell - step, WIDTH) - x2)
            store(inputs, slot + _EDGES + 4 * WIDTH, load(source, cell + 2 * step, WIDTH) - x1)

        runs = _MEANS, _MEANS + WIDTH, _MEANS + 2 * WIDTH, _MEANS + 3 * WIDTH
        biases = initial, initial, initial, initial
        common = _accumulate(biases, weights, 0, _CELL_PAIRS, inputs, runs)

        runs = (
            _DIFFERENCES,
            _DIFFERENCES + WIDTH,
            _DIFFERENCES + 2 * WIDTH,
            _DIFFERENCES + 3 * WIDTH,
        )
        zeros = zero, zero, zero, zero
        opposite = _accumulate(zeros, weights, _CELL_PAIRS, _CELL_PAIRS, inputs, runs)

        for output, sign in ((0, 1), (1, -1)):
            sums = (
                common[0] + opposite[0] * sign,
                common[1] + opposite[1] * sign,
                common[2] + opposite[2] * sign,
                common[3] + opposite[3] * sign,
            )
            edges = _EDGES + output * 4 * WIDTH
            runs = edges, edges + WIDTH, edges + 2 * WIDTH, edges + 3 * WIDTH
            sums = _accumulate(sums, weights, (2 + output) * _CELL_PAIRS, _CELL_PAIRS, inputs, runs)
            _store_residual(source, cells[n] + output * step, sums[0], target)
            _store_residual(source, cells[n + 1] + output * step, sums[1], target)
            _store_residual(source, cells[n + 2] + output * step, sums[2], target)
            _store_residual(source, cells[n + 3] + output * step, sums[3], target)


@register_jitable(inline="always")
def _store_residual(source: Fixed, cell: int, total: Any, target: Fixed) -> None:
    """Write `source + relu(total)` to one cell of `target`."""
    change = vmax(total >> WEIGHT_BITS, 0)
    store(target, cell, narrowed(change + widened(load(source, cell, WIDTH))))
