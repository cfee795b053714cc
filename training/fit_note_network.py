"""Train the network that hears all the notes, and write the weights that qbp ships.

python -m training.fit_note_network CLIPS_FOLDER

It starts from the salience network, which already knows what a note looks like. The weights are
written every few hundred steps, so they can be tried while it trains.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from qbp.pitch.network import NOTE_WEIGHTS_FILE, WEIGHTS_FILE
from training.fit_network import ClipFile, descend, random_crops
from training.network import Logits, Network

STEPS = 12_000
BATCH = 6  # clips
_LOSS_WEIGHTS = 1, 0.12  # of onsets, and of what sounds: only the onsets are searched with
_FIRST_BIASES = -6, -6, -6, -3.0  # an onset on each third, and a sounding note, start unlikely


@dataclass(frozen=True)
class Batch:
    """Crops of the arrays that `make_note_clips.make_clip` gives, scaled to lie from 0 to 1."""

    views: Tensor
    onsets: Tensor
    sounding: Tensor


def random_batch(rng: Generator, files: list[ClipFile]) -> Batch:
    """Random crops of random clips, which are all from one file."""
    file = files[rng.integers(len(files))]
    crops = random_crops(rng, file, BATCH)
    return Batch(**{name: torch.from_numpy(file[name][crops]).float() / 255 for name in file})


def losses(logits: Logits, batch: Batch) -> Tensor:
    """The cross-entropies of the onsets and of what sounds, for a frame."""
    onset_logits, sounding_logits, _ = logits
    by_output = [
        functional.binary_cross_entropy_with_logits(output, target) * target.shape[-1]
        for output, target in ((onset_logits, batch.onsets), (sounding_logits, batch.sounding))
    ]
    return torch.stack(by_output)


def first_network() -> Network:
    """The salience network, with its outputs nearly forgotten."""
    network = Network()
    network.load(WEIGHTS_FILE)
    with torch.no_grad():
        network.named["local.weight"].mul_(0.2)
        network.named["local.bias"].copy_(torch.tensor(_FIRST_BIASES))
    return network


def train(network: Network, files: list[ClipFile], steps: int, output: Path) -> None:
    """Train for so many steps, over which the learning rate falls to zero."""

    def random_losses(rng: Generator) -> Tensor:
        batch = random_batch(rng, files)
        return losses(network(batch.views), batch)

    descend(network, random_losses, _LOSS_WEIGHTS, steps, rate=1, output=output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--output", type=Path, default=NOTE_WEIGHTS_FILE)
    options = parser.parse_args()
    torch.manual_seed(0)
    torch.set_flush_denormal(True)  # subnormal gradients would slow every step
    files = [dict(np.load(path)) for path in sorted(options.folder.glob("*.npz"))]
    train(first_network(), files, options.steps, options.output)


if __name__ == "__main__":
    main()
