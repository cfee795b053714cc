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

from qbp.kernels.dense import BITS, NO_FLOOR, Fixed, convolve, fixed, in_blocks, product
from qbp.kernels.running import on_all_cores, scratch
from qbp.pitch.spectrum import LOWEST_SEMITONE, SEMITONES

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
_MARGIN = max(step for _, step in LAYERS)  # frames of zeros around a hidden layer
_BLOCK_FRAMES = 400  # the most that one thread takes at once; fewer repeats more of the overlap

Floats = NDArray[np.float32]


def run_network(views: Floats) -> tuple[Floats, Floats, Floats]:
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
            weights[name] = in_blocks(weight.reshape(-1, weight.shape[-1]))[0]
    return weights


def _forward(views: Floats) -> tuple[Floats, Floats, Floats]:
    weights, (frames, _, features) = _weights(), views.shape

    def places(row: int, step: int, first: int = 0) -> NDArray[np.int64]:
        """Of each frame's each pitch, in a flat array."""
        return (first + np.arange(frames)[:, None] * row + np.arange(PITCHES) * step).ravel()

    lowest = LOWEST_PITCH - LOWEST_SEMITONE + min(TAPS)
    heard = np.zeros((frames, PITCHES + max(TAPS) - min(TAPS), features), np.int16)
    heard[:, -lowest : SEMITONES - lowest] = fixed(views)
    shape = 2, frames + 2 * _MARGIN, PITCHES + 2, CHANNELS
    layers = scratch(math.prod(shape), np.int16).reshape(shape)
    layers[:, :_MARGIN] = layers[:, -_MARGIN:] = layers[:, :, 0] = layers[:, :, -1] = 0
    hidden, spare = layers.reshape(2, -1)
    row, here = layers[0, 0].size, np.zeros(1, np.int64)
    cells, shared = places(row, CHANNELS, _MARGIN * row + CHANNELS), places(0, 0)

    def apply(
        source: Fixed, reads: NDArray[np.int64], weight: Fixed, bias: Fixed, floor: int
    ) -> Fixed:
        """A layer that looks nowhere else, into the spare array."""
        convolve(source, reads, here, weight, bias, shared, floor, False, spare, cells)
        return spare.reshape(layers.shape[1:])[_MARGIN:-_MARGIN, 1:-1]

    taps, reads = (np.array(TAPS) - min(TAPS)) * features, places(heard[0].size, features)
    first = weights["first.weight"], weights["first.bias"], places(0, CHANNELS)
    convolve(heard.ravel(), reads, taps, *first, 0, False, hidden, cells)
    for number, (kind, step) in enumerate(LAYERS):
        weight, bias = weights[f"{number}.weight"], weights[f"{number}.bias"]
        if kind == "across":
            narrow = apply(hidden, cells, weights[f"{number}.narrow"], np.zeros_like(bias), 0)
            spread = product(narrow[..., :SPREAD_CHANNELS], weights[f"{number}.spread"])
            reads = places(spread.shape[1], SPREAD_CHANNELS)
            apply(spread.ravel(), reads, weight[CHANNELS // 2 :], bias, NO_FLOOR)
            convolve(
                hidden, cells, here, weight[: CHANNELS // 2], spare, cells, 0, True, spare, cells
            )
        else:
            taps = np.array([-step, 0, step]) * (row if kind == "time" else CHANNELS)
            convolve(hidden, cells, taps, weight, bias, shared, 0, True, spare, cells)
        hidden, spare = spare, hidden
    local = apply(hidden, cells, weights["local.weight"], weights["local.bias"], NO_FLOOR)
    peaks = hidden.reshape(layers.shape[1:])[_MARGIN:-_MARGIN].max(axis=1)
    frame = product(peaks, weights["frame.weight"][None]) + weights["frame.bias"]
    unit: Floats = np.array(2**-BITS, np.float32)
    return (local[..., :3] * unit).reshape(frames, -1), local[..., 3] * unit, frame[:, :4] * unit
