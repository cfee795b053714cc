"""The salience network in PyTorch. It is the twin of `qbp.pitch.network`, and can be trained."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from qbp.pitch.network import (
    CHANNELS,
    LAYERS,
    LOWEST_PITCH,
    PITCHES,
    SPREAD_CHANNELS,
    TAPS,
    LayerShape,
)
from qbp.pitch.spectrum import BINS_PER_SEMITONE, LOWEST_SEMITONE, SEMITONES, VIEWS

OUTPUTS = 4  # of each of the two output layers
# These bring the views near to zero mean and unit size. Saving folds them into the first layer.
_CENTRE = 0.35
_GAIN = 4.0


class Logits(NamedTuple):
    """As `qbp.pitch.network.Logits`, with a first axis for the clips."""

    pitch: Tensor
    onset: Tensor
    frame: Tensor


class Network(nn.Module):
    """Its weights are in `named`, under the names that they have in the file that qbp ships.

    A hidden layer is shaped (clips, frames, pitches, channels).
    """

    def __init__(self) -> None:
        super().__init__()
        self.named = _first_weights()
        self.registered = nn.ParameterList(self.named.values())

        pitches = torch.arange(PITCHES)
        # The semitones of the views that each pitch reads. Any outside them reads a row of padding.
        tapped = pitches[:, None] + LOWEST_PITCH - LOWEST_SEMITONE + torch.tensor(TAPS)
        in_views = (tapped >= 0) & (tapped < SEMITONES)
        self.tapped_semitones = tapped.where(in_views, SEMITONES).flatten()
        # From each pitch to each other, counted from the widest interval downwards.
        self.intervals = pitches[:, None] - pitches + PITCHES - 1

    def forward(self, views: Tensor) -> Logits:
        """Run on views from 0 to 1, shaped (clips, frames, semitones, 12), in their precision."""
        weights = {name: weight.to(views.dtype) for name, weight in self.named.items()}
        hidden = self._input_layer(views, weights)
        for number, layer in enumerate(LAYERS):
            if layer.kind == "across":
                change = self._across_pitches(hidden, weights, number)
            else:
                change = _three_taps(hidden, weights, number, layer)
            hidden = hidden + torch.relu(change)

        cells = (hidden @ weights["local.weight"]).float() + self.named["local.bias"]
        channels_first = hidden.permute(0, 3, 1, 2)
        highest_over_pitches = functional.max_pool2d(channels_first, (1, PITCHES))[..., 0].mT
        frame = highest_over_pitches.float() @ self.named["frame.weight"] + self.named["frame.bias"]
        return Logits(
            pitch=cells[..., :BINS_PER_SEMITONE].flatten(2),
            onset=cells[..., BINS_PER_SEMITONE],
            frame=frame,
        )

    def load(self, path: Path) -> None:
        """Take the weights that `save` wrote."""
        weights = dict(np.load(path))
        weights["first.bias"] += _CENTRE * weights["first.weight"].sum(axis=0)
        weights["first.weight"] /= _GAIN
        for name, weight in self.named.items():
            weight.data.copy_(torch.from_numpy(weights[name]))

    def save(self, path: Path) -> None:
        """Write the weights as `qbp.pitch.network` reads them."""
        weights = {name: weight.detach().numpy().copy() for name, weight in self.named.items()}
        weights["first.weight"] *= _GAIN
        weights["first.bias"] -= _CENTRE * weights["first.weight"].sum(axis=0)
        np.savez_compressed(path, allow_pickle=False, **weights)

    def _input_layer(self, views: Tensor, weights: dict[str, Tensor]) -> Tensor:
        clips, frames = views.shape[:2]
        padded = functional.pad(views, (0, 0, 0, 1))
        centred = (padded - _CENTRE) * _GAIN
        tapped = centred.index_select(2, self.tapped_semitones).reshape(clips, frames, PITCHES, -1)
        return torch.relu(tapped @ weights["first.weight"] + weights["first.bias"])

    def _across_pitches(self, hidden: Tensor, weights: dict[str, Tensor], number: int) -> Tensor:
        """Each pitch hears a few channels of every other, with weights for each interval."""
        narrow = torch.relu(hidden @ weights[f"{number}.narrow"])
        # One large matrix, from every pitch and channel to every other, makes it a single product.
        by_pair = self.named[f"{number}.spread"][self.intervals].permute(0, 2, 1, 3)
        matrix = by_pair.reshape(PITCHES * SPREAD_CHANNELS, -1).to(hidden.dtype)
        spread = (narrow.flatten(2) @ matrix).reshape(narrow.shape)

        weight = weights[f"{number}.weight"]
        from_own_pitch = functional.linear(hidden, weight[:CHANNELS].T, weights[f"{number}.bias"])
        return from_own_pitch + spread @ weight[CHANNELS:]


def _three_taps(
    hidden: Tensor, weights: dict[str, Tensor], number: int, layer: LayerShape
) -> Tensor:
    """A convolution over a cell and one to either side of it, in time or in pitch."""
    taps = weights[f"{number}.weight"].permute(2, 1, 0)
    if layer.kind == "time":
        kernel, padding = taps.unsqueeze(3), (layer.dilation, 0)
    else:
        kernel, padding = taps.unsqueeze(2), (0, layer.dilation)
    channels_first = hidden.permute(0, 3, 1, 2)
    convolved = functional.conv2d(
        channels_first, kernel, weights[f"{number}.bias"], padding=padding, dilation=layer.dilation
    )
    return convolved.permute(0, 2, 3, 1)


def _first_weights() -> dict[str, nn.Parameter]:
    """The weights before training. The later layers start small, and onsets start unlikely."""
    inputs = len(TAPS) * BINS_PER_SEMITONE * VIEWS
    weights = {
        "first.weight": _random(inputs, CHANNELS, fan_in=inputs),
        "first.bias": nn.Parameter(torch.zeros(PITCHES, CHANNELS)),
        "local.weight": _random(CHANNELS, OUTPUTS, fan_in=30 * CHANNELS),
        "local.bias": nn.Parameter(torch.tensor([0, 0, 0, -6.0])),
        "frame.weight": _random(CHANNELS, OUTPUTS, fan_in=30 * CHANNELS),
        "frame.bias": nn.Parameter(torch.zeros(OUTPUTS)),
    }
    for number, layer in enumerate(LAYERS):
        weights[f"{number}.bias"] = nn.Parameter(torch.zeros(CHANNELS))
        if layer.kind == "across":
            both = CHANNELS + SPREAD_CHANNELS
            spread_shape = 2 * PITCHES - 1, SPREAD_CHANNELS, SPREAD_CHANNELS
            weights[f"{number}.weight"] = _random(both, CHANNELS, fan_in=12 * CHANNELS)
            weights[f"{number}.narrow"] = _random(CHANNELS, SPREAD_CHANNELS, fan_in=CHANNELS)
            weights[f"{number}.spread"] = _random(*spread_shape, fan_in=1000)
        else:
            weights[f"{number}.weight"] = _random(3, CHANNELS, CHANNELS, fan_in=12 * CHANNELS)
    return weights


def _random(*shape: int, fan_in: int) -> nn.Parameter:
    """Weights of the size that would keep a sum over `fan_in` inputs as large as each of them."""
    return nn.Parameter(torch.randn(*shape) / fan_in**0.5)
