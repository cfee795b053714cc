"""The kinds of layer in the salience network, each with its weights packed for the kernels.

A layer reads and writes *activations*: one cell of 32 channels for each frame and pitch, in fixed
point. They are kept in flat arrays, and a `Grid` says at which offset each cell lies.
`qbp.kernels.dense` defines cells, offsets and taps.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.dense import (
    NO_FLOOR,
    WIDTH,
    Fixed,
    Offsets,
    add_three_taps,
    bytes_to_fixed_point,
    convolve,
    matrix_product,
    max_pool,
    pack_three_taps,
    pack_weights,
    to_fixed_point,
)
from qbp.kernels.running import scratch

_RELU = 0  # as the floor of a convolution
_ONE_TAP = np.zeros(1, np.int64)  # for a convolution that reads only its own cell

Floats = NDArray[np.float32]


class Grid:
    """Where the cells of some frames lie in a flat array of activations.

    The array has the shape (margin + frames + margin, 1 + pitches + 1, 32). The extra cells hold
    zeros, so that a convolution can read past the edges.

    Attributes:
        frames: The number of frames, without the margins.
        pitches: The number of pitches.
        margin: The number of frames of zeros at either end.
        frame_stride: The offset from a cell to the same pitch in the next frame.
        cells: The offset of each cell, frame by frame, shaped (frames x pitches,).
        shared: A zero for each cell, for when all of them read the same bias.
    """

    def __init__(self, frames: int, pitches: int, margin: int) -> None:
        self.frames = frames
        self.pitches = pitches
        self.margin = margin
        self.frame_stride = (pitches + 2) * WIDTH
        first_cell = margin * self.frame_stride + WIDTH
        self.cells = first_cell + self.offsets(self.frame_stride, WIDTH)
        self.shared = np.zeros_like(self.cells)
        self._packed_by_channels: dict[int, Offsets] = {}

    def offsets(self, frame_stride: int, pitch_stride: int) -> Offsets:
        """The offset of each frame and pitch in an array with these strides."""
        frame_starts = np.arange(self.frames)[:, None] * frame_stride
        return (frame_starts + np.arange(self.pitches) * pitch_stride).ravel()

    def packed(self, channels: int) -> Offsets:
        """The offset of each frame and pitch in an array shaped (frames, pitches, channels)."""
        if channels not in self._packed_by_channels:
            self._packed_by_channels[channels] = self.offsets(self.pitches * channels, channels)
        return self._packed_by_channels[channels]

    def two_arrays(self) -> tuple[Fixed, Fixed]:
        """Two uninitialised arrays of activations, in this thread's scratch memory."""
        size = (self.frames + 2 * self.margin) * self.frame_stride
        memory = scratch(2 * size, np.int16)
        return memory[:size], memory[size:]

    def unflattened(self, activations: Fixed) -> Fixed:
        """A view of the activations with its three axes, margins included."""
        return activations.reshape(-1, self.pitches + 2, WIDTH)

    def clear_margins(self, activations: Fixed) -> None:
        """Set all the extra cells to zero."""
        cells = self.unflattened(activations)
        cells[: self.margin] = 0
        cells[-self.margin :] = 0
        cells[:, 0] = 0
        cells[:, -1] = 0


@dataclass(frozen=True, eq=False)
class InputLayer:
    """A convolution from the spectral views to activations, with a bias for each pitch.

    Attributes:
        taps: The semitones, relative to a pitch, at which it reads the views.
        lowest_row: The row of the views that holds the grid's lowest pitch.
    """

    weights: Fixed
    bias: Fixed
    taps: tuple[int, ...]
    lowest_row: int

    @classmethod
    def pack(cls, weights: Floats, bias: Floats, taps: tuple[int, ...], lowest_row: int) -> Self:
        """Take weights shaped (taps x features, 32) and a bias shaped (pitches, 32)."""
        return cls(pack_weights(weights)[0], _pack_bias(bias), taps, lowest_row)

    def apply(self, grid: Grid, views: NDArray[np.uint8], target: Fixed, work: Fixed) -> None:
        """Fill `target` from views shaped (frames, semitones, features), overwriting `work`."""
        features = views.shape[2]
        lowest_tap = min(self.taps)

        # The views are padded with zeros, so that every tap of every pitch has something to read.
        frame_size = (grid.pitches + max(self.taps) - lowest_tap) * features
        padded = work[: grid.frames * frame_size].reshape(grid.frames, frame_size)
        rows_below = -(self.lowest_row + lowest_tap)
        bytes_to_fixed_point(views.reshape(grid.frames, -1), padded, rows_below * features)

        convolve(
            source=work,
            reads=grid.offsets(frame_size, features),
            taps=(np.array(self.taps) - lowest_tap) * features,
            weights=self.weights,
            bias=self.bias,
            bias_reads=grid.offsets(0, WIDTH),
            floor=_RELU,
            residual=False,
            target=target,
            writes=grid.cells,
        )


@dataclass(frozen=True, eq=False)
class ThreeTapLayer:
    """A residual convolution over a cell and its two neighbours, along time or along pitch.

    Attributes:
        along_time: Whether the neighbours are in other frames, or at other pitches.
        dilation: How many frames or semitones away they are.
    """

    weights: Fixed
    bias: Fixed
    along_time: bool
    dilation: int

    @classmethod
    def pack(cls, weights: Floats, bias: Floats, *, along_time: bool, dilation: int) -> Self:
        """Take weights shaped (3, 32, 32) and a bias shaped (32,)."""
        return cls(pack_three_taps(weights), _pack_bias(bias), along_time, dilation)

    def apply(self, grid: Grid, source: Fixed, target: Fixed) -> None:
        """Fill `target` from `source`."""
        axis = 0 if self.along_time else 1
        stride = grid.frame_stride if self.along_time else WIDTH

        # The kernel computes cells in pairs, one dilation apart, and is given the first of each.
        cells = grid.cells.reshape(grid.frames, grid.pitches)
        is_first = np.arange(cells.shape[axis]) // self.dilation % 2 == 0
        firsts = cells.compress(is_first, axis).ravel()
        add_three_taps(source, firsts, self.dilation * stride, self.weights, self.bias, target)

        # The second cells of the last pairs may lie in the margin, which has to stay zero.
        target[-grid.margin * grid.frame_stride :] = 0


@dataclass(frozen=True, eq=False)
class Projection:
    """A map from each cell to a few channels, which looks at no other cell.

    Attributes:
        channels: The number of outputs for each cell.
        floor: The lowest output.
    """

    weights: Fixed
    bias: Fixed
    channels: int
    floor: int

    @classmethod
    def pack(cls, weights: Floats, bias: Floats, *, relu: bool) -> Self:
        """Take weights shaped (32, channels) and a bias shaped (channels,)."""
        floor = _RELU if relu else NO_FLOOR
        return cls(pack_weights(weights)[0], _pack_bias(bias), weights.shape[1], floor)

    def apply(self, grid: Grid, source: Fixed) -> Fixed:
        """Return a new array, shaped (frames, pitches, channels)."""
        # The kernel always writes 32 values. Each cell overwrites the surplus of the cell before
        # it, so only the last cell needs extra room.
        size = len(grid.cells) * self.channels
        outputs = np.empty(size + WIDTH, np.int16)
        convolve(
            source=source,
            reads=grid.cells,
            taps=_ONE_TAP,
            weights=self.weights,
            bias=self.bias,
            bias_reads=grid.shared,
            floor=self.floor,
            residual=False,
            target=outputs,
            writes=grid.packed(self.channels),
        )
        return outputs[:size].reshape(grid.frames, grid.pitches, self.channels)


@dataclass(frozen=True, eq=False)
class AcrossPitchesLayer:
    """A residual layer through which each pitch sees all the others in its frame.

    That would be too slow with 32 channels. So each cell is narrowed to a few channels, those are
    spread across the pitches, and the result is mixed with the cell's own channels.

    Attributes:
        narrow: The projection to a few channels.
        spread: The matrix from those channels at all pitches to the same at all pitches.
        own_weights: The weights for the cell's own channels.
        spread_weights: The weights for the channels that were spread to it.
    """

    narrow: Projection
    spread: Fixed
    own_weights: Fixed
    spread_weights: Fixed
    bias: Fixed

    @classmethod
    def pack(cls, narrow: Floats, spread: Floats, weights: Floats, bias: Floats) -> Self:
        """Take the weights as they are stored.

        Args:
            narrow: Shaped (32, few).
            spread: A matrix for each interval between pitches, shaped (2 x pitches - 1, few, few).
            weights: Shaped (32 + few, 32), with the rows for the cell's own channels first.
            bias: Shaped (32,).
        """
        few = narrow.shape[1]
        pitches = (len(spread) + 1) // 2
        intervals = np.arange(pitches)[:, None] - np.arange(pitches)
        by_pitch_pair = spread[intervals + pitches - 1]
        matrix = by_pitch_pair.transpose(0, 2, 1, 3).reshape(pitches * few, pitches * few)
        return cls(
            narrow=Projection.pack(narrow, np.zeros(few, np.float32), relu=True),
            spread=pack_weights(matrix),
            own_weights=pack_weights(weights[:WIDTH])[0],
            spread_weights=pack_weights(weights[WIDTH:])[0],
            bias=_pack_bias(bias),
        )

    def apply(self, grid: Grid, source: Fixed, target: Fixed) -> None:
        """Fill `target` from `source`."""
        narrow = self.narrow.apply(grid, source)
        spread = matrix_product(narrow.reshape(grid.frames, -1), self.spread)

        # The mix has two inputs, so it takes two convolutions. The first one's result waits in
        # `target`, where the second one reads it as its bias.
        convolve(
            source=spread.ravel(),
            reads=grid.packed(self.narrow.channels),
            taps=_ONE_TAP,
            weights=self.spread_weights,
            bias=self.bias,
            bias_reads=grid.shared,
            floor=NO_FLOOR,
            residual=False,
            target=target,
            writes=grid.cells,
        )
        convolve(
            source=source,
            reads=grid.cells,
            taps=_ONE_TAP,
            weights=self.own_weights,
            bias=target,
            bias_reads=grid.cells,
            floor=_RELU,
            residual=True,
            target=target,
            writes=grid.cells,
        )


@dataclass(frozen=True, eq=False)
class PoolingLayer:
    """A linear map from each channel's maximum over the pitches to a few outputs for the frame."""

    weights: Fixed
    bias: Fixed

    @classmethod
    def pack(cls, weights: Floats, bias: Floats) -> Self:
        """Take weights shaped (32, outputs) and a bias shaped (outputs,)."""
        return cls(pack_weights(weights), to_fixed_point(bias))

    def apply(self, grid: Grid, source: Fixed) -> Fixed:
        """Return a new array, shaped (frames, outputs)."""
        # No activation is negative, so the zeros beside the pitches change no maximum.
        maxima = max_pool(grid.unflattened(source)[grid.margin : -grid.margin])
        return matrix_product(maxima, self.weights)[:, : len(self.bias)] + self.bias


def _pack_bias(bias: Floats) -> Fixed:
    """A bias as a flat array in fixed point, repeated if it would not fill one cell."""
    return to_fixed_point(np.resize(bias, max(bias.size, WIDTH)))
