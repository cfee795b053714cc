"""A small convolutional network from spectral views to the tune's pitch and onsets.

Hidden layers are shaped (frames, pitches, channels). `training/fit_network.py` holds the same
network in PyTorch, and writes the weights.
"""

import math
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.kernels.dense import (
    BITS,
    NO_FLOOR,
    Fixed,
    add_three_taps,
    convolve,
    fix_rows,
    fixed,
    highest,
    in_blocks,
    product,
    three_taps,
)
from qbp.kernels.running import on_all_cores, scratch
from qbp.pitch.spectrum import LOWEST_SEMITONE

LOWEST_PITCH = 36  # MIDI: C2
PITCHES = 64  # up to D#7
CHANNELS = 32
SPREAD_CHANNELS = 6
# Semitones from a pitch at which the first layer listens: its harmonics, its neighbours, and
# the places where sound would show that the true pitch is lower.
TAPS = (-19, -12, -1, 0, 1, 7, 12, 16, 19, 24, 28, 31, 34, 36)
# Each residual layer looks along time (so many frames either way), at the neighbouring
# semitones, or across all pitches at once.
LAYERS = (("time", 1), ("pitch", 1), ("across", 0), ("time", 2), ("time", 5), ("across", 0),
          ("time", 12), ("time", 1))  # fmt: skip
WEIGHTS_FILE = Path(__file__).with_name("network.npz")

_REACH = sum(step for kind, step in LAYERS if kind == "time")
_MARGIN = 2 * max(step for _, step in LAYERS)  # frames of zeros around a hidden layer
_PAIRS = CHANNELS // 2  # rows of weights for one cell
_BLOCK_FRAMES = 400  # the most that one thread takes at once; fewer repeats more of the overlap

Floats = NDArray[np.float32]


def run_network(views: NDArray[np.uint8]) -> tuple[Floats, Floats, Floats]:
    """Logits of pitch (frames, 3 x pitches), of onsets (frames, pitches), and of the frame.

    A frame has four: that no tune sounds, and that it is struck, sustained or sung.
    """

    def run(frames: tuple[int, int]) -> list[Floats]:
        first, last = frames
        start = max(first - _REACH, 0)
        return [out[first - start : last - start] for out in _forward(views[start : last + _REACH])]

    bounds = np.linspace(0, len(views), 2 * (len(views) // (2 * _BLOCK_FRAMES) + 1) + 1).astype(int)
    blocks = on_all_cores(run, list(pairwise(np.unique(bounds))))
    pitch, onset, frame = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return pitch, onset, frame


@cache
def _weights() -> dict[str, Fixed]:
    """As stored, but shaped for the kernels."""
    with np.load(WEIGHTS_FILE) as stored:
        weights = dict(stored)
    distances = np.arange(PITCHES)[:, None] - np.arange(PITCHES) + PITCHES - 1
    for name, weight in weights.items():
        if name.endswith("spread"):
            square = weight[distances].transpose(0, 2, 1, 3).reshape(PITCHES * SPREAD_CHANNELS, -1)
            weights[name] = in_blocks(square)
        elif name.endswith("bias"):
            weights[name] = fixed(np.resize(weight, max(weight.size, CHANNELS)))
        else:
            weights[name] = three_taps(weight) if weight.ndim == 3 else in_blocks(weight)[0]
    return weights


def _forward(views: NDArray[np.uint8]) -> tuple[Floats, Floats, Floats]:
    weights, (frames, _, features) = _weights(), views.shape

    @cache
    def places(row: int, step: int, first: int = 0) -> NDArray[np.int64]:
        """Of each frame's each pitch, in a flat array."""
        return (first + np.arange(frames)[:, None] * row + np.arange(PITCHES) * step).ravel()

    shape = 2, frames + 2 * _MARGIN, PITCHES + 2, CHANNELS
    layers = scratch(math.prod(shape), np.int16).reshape(shape)
    hidden, spare = layers.reshape(2, -1)
    row, here = layers[0, 0].size, np.zeros(1, np.int64)
    cells, shared = places(row, CHANNELS, _MARGIN * row + CHANNELS), places(0, 0)

    def few(name: str, bias: Fixed, floor: int, outputs: int) -> Fixed:
        """A narrow layer, as (frames, pitches x outputs). Each cell overwrites the last's spill."""
        packed = np.empty(len(cells) * outputs + CHANNELS, np.int16)
        writes = places(PITCHES * outputs, outputs)
        convolve(hidden, cells, here, weights[name], bias, shared, floor, False, packed, writes)
        return packed[:-CHANNELS].reshape(frames, -1)

    heard = spare[: frames * (PITCHES + max(TAPS) - min(TAPS)) * features].reshape(frames, -1)
    below = (LOWEST_SEMITONE - LOWEST_PITCH - min(TAPS)) * features
    fix_rows(views.reshape(frames, -1), heard, below)
    taps, reads = (np.array(TAPS) - min(TAPS)) * features, places(heard.shape[1], features)
    first = weights["first.weight"], weights["first.bias"], places(0, CHANNELS)
    convolve(spare, reads, taps, *first, 0, False, hidden, cells)
    layers[:, :_MARGIN] = layers[:, -_MARGIN:] = layers[:, :, 0] = layers[:, :, -1] = 0
    for number, (kind, step) in enumerate(LAYERS):
        weight, bias = weights[f"{number}.weight"], weights[f"{number}.bias"]
        if kind == "across":
            narrow = few(f"{number}.narrow", np.zeros_like(bias), 0, SPREAD_CHANNELS)
            spread = product(narrow, weights[f"{number}.spread"])
            reads, (own, far) = places(spread.shape[1], SPREAD_CHANNELS), np.split(weight, [_PAIRS])
            convolve(spread.ravel(), reads, here, far, bias, shared, NO_FLOOR, False, spare, cells)
            convolve(hidden, cells, here, own, spare, cells, 0, True, spare, cells)
        else:
            axis, grid = int(kind == "pitch"), cells.reshape(frames, PITCHES)
            firsts = grid.compress(np.arange(grid.shape[axis]) // step % 2 == 0, axis).ravel()
            add_three_taps(hidden, firsts, step * (row, CHANNELS)[axis], weight, bias, spare)
            spare[-_MARGIN * row :] = 0  # where the last frames' partners may have been written
        hidden, spare = spare, hidden
    local = few("local.weight", weights["local.bias"], NO_FLOOR, 4).reshape(frames, PITCHES, 4)
    peaks = highest(hidden.reshape(layers.shape[1:])[_MARGIN:-_MARGIN])
    frame = product(peaks, weights["frame.weight"][None]) + weights["frame.bias"]
    pitch, onset = _logits(local)
    return pitch.reshape(frames, -1), onset, frame[:, :4] * np.float32(2**-BITS)


@kernel
def _logits(local: Fixed) -> tuple[Floats, Floats]:
    """Each cell's three of pitch, and its one of onset."""
    frames, unit = len(local), np.float32(2.0**-BITS)
    pitch = np.empty((frames, PITCHES, 3), np.float32)
    onset = np.empty((frames, PITCHES), np.float32)
    for t in range(frames):
        for p in range(PITCHES):
            for third in range(3):
                pitch[t, p, third] = local[t, p, third] * unit
            onset[t, p] = local[t, p, 3] * unit
    return pitch, onset
