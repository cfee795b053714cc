"""A small convolutional network from spectral views to pitches and onsets.

It has three sets of weights. The salience network follows the tune of one player, the lead network
follows it through a band, and the note network hears every note.

This module says which layers it has, and `qbp.pitch.layers` computes them. Hidden layers have 32
channels for each frame and pitch. The outputs are *logits*: natural logarithms of probabilities
that have not yet been scaled to sum to one.

`training/network.py` holds the same network in PyTorch.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.kernels.dense import VALUE_BITS, WIDTH, Fixed
from qbp.kernels.running import on_all_cores
from qbp.pitch.blocks import Block, overlapping_blocks
from qbp.pitch.layers import (
    AcrossPitchesLayer,
    Grid,
    InputLayer,
    PoolingLayer,
    Projection,
    ThreeTapLayer,
)
from qbp.pitch.spectrum import BINS_PER_SEMITONE, LOWEST_SEMITONE

Floats = NDArray[np.float32]


class LayerShape(NamedTuple):
    """Where a residual layer looks.

    Attributes:
        kind: Along time, at the neighbouring pitches, or across all pitches at once.
        dilation: How many frames or semitones it looks either way. Zero for "across".
    """

    kind: Literal["time", "pitch", "across"]
    dilation: int


LOWEST_PITCH = 36  # MIDI: C2
PITCHES = 64  # semitones, up to D#7
CHANNELS = WIDTH
SPREAD_CHANNELS = 6  # that an "across" layer passes between pitches
# The semitones from a pitch at which the first layer reads the views: the pitch's harmonics, its
# neighbours, and the places where sound would show that the true pitch is lower.
TAPS = (-19, -12, -1, 0, 1, 7, 12, 16, 19, 24, 28, 31, 34, 36)
LAYERS = (
    LayerShape("time", 1),
    LayerShape("pitch", 1),
    LayerShape("across", 0),
    LayerShape("time", 2),
    LayerShape("time", 5),
    LayerShape("across", 0),
    LayerShape("time", 12),
    LayerShape("time", 1),
)
WEIGHTS_FILE = Path(__file__).with_name("network.npz")
NOTE_WEIGHTS_FILE = Path(__file__).with_name("note_network.npz")
LEAD_WEIGHTS_FILE = Path(__file__).with_name("lead_network.npz")

# An output depends on this many frames to either side of its own.
_CONTEXT_FRAMES = sum(layer.dilation for layer in LAYERS if layer.kind == "time")
# A three-tap layer reads up to two dilations past the last frame.
_MARGIN_FRAMES = 2 * max(layer.dilation for layer in LAYERS)
_BLOCK_FRAMES = 400  # the most that one thread takes at once; fewer repeats more of the context
_FIXED_POINT_UNIT = np.float32(2**-VALUE_BITS)


class Logits(NamedTuple):
    """The salience network's outputs. `qbp.pitch.note_map` says how the note network uses them.

    Attributes:
        pitch: That the tune is on each third of a semitone, shaped (frames, 3 x pitches).
        onset: That a note begins on each semitone, shaped (frames, pitches).
        frame: That no tune sounds, and that the sound is struck, sustained or sung, shaped
            (frames, 4).
    """

    pitch: Floats
    onset: Floats
    frame: Floats


@dataclass(frozen=True)
class _Network:
    """The layers with their weights, in the order in which they run."""

    input: InputLayer
    residual: tuple[ThreeTapLayer | AcrossPitchesLayer, ...]
    cell_output: Projection
    frame_output: PoolingLayer


def run_network(views: NDArray[np.uint8], weights: Path = WEIGHTS_FILE) -> Logits:
    """Run the network on all cores, over views shaped (frames, semitones, 12)."""
    network = _load_network(weights)
    # The number of blocks is even, so that two cores finish together.
    count = 2 * (len(views) // (2 * _BLOCK_FRAMES) + 1)
    blocks = overlapping_blocks(len(views), count, _CONTEXT_FRAMES)
    outputs = on_all_cores(lambda block: _forward(network, views[block.with_context]), blocks)
    return join_logits(blocks, outputs)


def join_logits(blocks: Sequence[Block], outputs: Sequence[Logits]) -> Logits:
    """Join the logits of consecutive blocks, without those of their context."""
    computed = list(zip(blocks, outputs, strict=True))
    return Logits(
        pitch=np.concatenate([logits.pitch[block.kept] for block, logits in computed]),
        onset=np.concatenate([logits.onset[block.kept] for block, logits in computed]),
        frame=np.concatenate([logits.frame[block.kept] for block, logits in computed]),
    )


def _forward(network: _Network, views: NDArray[np.uint8]) -> Logits:
    """Run every layer over one block of frames."""
    grid = Grid(len(views), PITCHES, _MARGIN_FRAMES)
    hidden, spare = grid.two_arrays()

    network.input.apply(grid, views, target=hidden, work=spare)
    grid.clear_margins(hidden)
    grid.clear_margins(spare)

    for layer in network.residual:
        layer.apply(grid, source=hidden, target=spare)
        hidden, spare = spare, hidden

    pitch, onset = _split_cell_outputs(network.cell_output.apply(grid, hidden))
    frame = network.frame_output.apply(grid, hidden) * _FIXED_POINT_UNIT
    return Logits(pitch.reshape(len(views), -1), onset, frame)


@cache
def _load_network(weights: Path) -> _Network:
    with np.load(weights) as stored:
        return _Network(
            input=InputLayer.pack(
                stored["first.weight"],
                stored["first.bias"],
                taps=TAPS,
                lowest_row=LOWEST_PITCH - LOWEST_SEMITONE,
            ),
            residual=tuple(_residual_layer(stored, number) for number in range(len(LAYERS))),
            cell_output=Projection.pack(stored["local.weight"], stored["local.bias"], relu=False),
            frame_output=PoolingLayer.pack(stored["frame.weight"], stored["frame.bias"]),
        )


def _residual_layer(
    stored: Mapping[str, Floats], number: int
) -> ThreeTapLayer | AcrossPitchesLayer:
    """Make the layer that `LAYERS[number]` describes, from the file of weights."""
    shape = LAYERS[number]
    weights = stored[f"{number}.weight"]
    bias = stored[f"{number}.bias"]
    if shape.kind == "across":
        narrow = stored[f"{number}.narrow"]
        spread = stored[f"{number}.spread"]
        return AcrossPitchesLayer.pack(narrow, spread, weights, bias)
    along_time = shape.kind == "time"
    return ThreeTapLayer.pack(weights, bias, along_time=along_time, dilation=shape.dilation)


@kernel
def _split_cell_outputs(outputs: Fixed) -> tuple[Floats, Floats]:
    """Convert outputs shaped (frames, pitches, 4) to floats, and separate them, in one pass.

    Returns:
        The logits of pitch, shaped (frames, pitches, 3), and of onsets, shaped (frames, pitches).
    """
    frames = len(outputs)
    pitch = np.empty((frames, PITCHES, BINS_PER_SEMITONE), np.float32)
    onset = np.empty((frames, PITCHES), np.float32)
    for frame in range(frames):
        for semitone in range(PITCHES):
            for third in range(BINS_PER_SEMITONE):
                pitch[frame, semitone, third] = outputs[frame, semitone, third] * _FIXED_POINT_UNIT
            onset[frame, semitone] = outputs[frame, semitone, BINS_PER_SEMITONE] * _FIXED_POINT_UNIT
    return pitch, onset
