"""A small convolutional network from spectral views to the tune's pitch and onsets, in NumPy.

Hidden layers are shaped (frames, pitches, channels). `training/fit_network.py` holds the same
network in PyTorch, and writes the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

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
_BLOCK_FRAMES = 1000  # frames run at once, to bound memory

Floats = NDArray[np.float32]


def run_network(views: Floats) -> tuple[Floats, Floats, Floats]:
    """Logits of pitch (frames, 3 x pitches), of onsets (frames, pitches), and of the frame.

    A frame has four: that no tune sounds, and that it is struck, sustained or sung.
    """
    blocks = []
    for first in range(0, len(views), _BLOCK_FRAMES):
        start = max(first - _REACH, 0)
        outputs = _forward(views[start : first + _BLOCK_FRAMES + _REACH])
        blocks.append([output[first - start :][:_BLOCK_FRAMES] for output in outputs])
    pitch, onset, frame = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return pitch, onset, frame


def tap_rows() -> NDArray[np.intp]:
    """For each pitch and tap, its row of the views; `SEMITONES` where that is out of range."""
    rows = np.arange(PITCHES)[:, None] + LOWEST_PITCH - LOWEST_SEMITONE + np.array(TAPS)
    return np.where((rows >= 0) & (rows < SEMITONES), rows, SEMITONES)


@cache
def _weights() -> dict[str, Floats]:
    with np.load(WEIGHTS_FILE) as stored:
        weights = {name: stored[name].astype(np.float32) for name in stored}
    distances = np.arange(PITCHES)[:, None] - np.arange(PITCHES) + PITCHES - 1
    for number, (kind, _) in enumerate(LAYERS):
        if kind == "across":
            spread = weights[f"{number}.spread"][distances].transpose(0, 2, 1, 3)
            weights[f"{number}.spread"] = spread.reshape(PITCHES * SPREAD_CHANNELS, -1)
    return weights


def _dense(hidden: Floats, weight: Floats) -> Floats:
    return (hidden.reshape(-1, hidden.shape[-1]) @ weight).reshape(*hidden.shape[:-1], -1)


def _forward(views: Floats) -> tuple[Floats, Floats, Floats]:
    weights, frames = _weights(), len(views)
    heard = np.pad(views, ((0, 0), (0, 1), (0, 0))).take(tap_rows(), axis=1)
    hidden = _dense(heard.reshape(frames, PITCHES, -1), weights["first.weight"])
    hidden += weights["first.bias"]
    np.maximum(hidden, 0, out=hidden)
    for number, (kind, step) in enumerate(LAYERS):
        weight = weights[f"{number}.weight"]
        if kind == "across":
            narrow = np.maximum(_dense(hidden, weights[f"{number}.narrow"]), 0)
            spread = narrow.reshape(frames, -1) @ weights[f"{number}.spread"]
            change = _dense(spread.reshape(narrow.shape), weight[CHANNELS:])
            change += _dense(hidden, weight[:CHANNELS])
        else:
            change = _dense(hidden, weight[1])
            along = change.swapaxes(0, int(kind == "pitch"))
            along[step:] += _dense(hidden, weight[0]).swapaxes(0, int(kind == "pitch"))[:-step]
            along[:-step] += _dense(hidden, weight[2]).swapaxes(0, int(kind == "pitch"))[step:]
        change += weights[f"{number}.bias"]
        hidden += np.maximum(change, 0, out=change)
    local = _dense(hidden, weights["local.weight"]) + weights["local.bias"]
    frame = hidden.max(axis=1) @ weights["frame.weight"] + weights["frame.bias"]
    return local[..., :3].reshape(frames, -1), local[..., 3], frame
