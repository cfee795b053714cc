"""Train the network that follows a lead through its backing, and write the weights that qbp ships.

python -m training.fit_lead_network CLIPS_FOLDER

It is the salience network, trained further on the clips of `training.make_band_clips`.
"""

import argparse
from pathlib import Path

import numpy as np
import torch

from qbp.pitch.network import LEAD_WEIGHTS_FILE, WEIGHTS_FILE
from training.fit_network import train
from training.network import Network

STEPS = 6_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--output", type=Path, default=LEAD_WEIGHTS_FILE)
    options = parser.parse_args()
    torch.manual_seed(0)
    torch.set_flush_denormal(True)  # subnormal gradients would slow every step
    files = [dict(np.load(path)) for path in sorted(options.folder.glob("*.npz"))]
    network = Network()
    network.load(WEIGHTS_FILE)
    train(network, files, options.steps, 0.8, options.output, precision=torch.float32)


if __name__ == "__main__":
    main()
