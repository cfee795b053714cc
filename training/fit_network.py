"""Train the salience network on generated clips, and write the weights that qbp ships.

python -m training.fit_network CLIPS_FOLDER
"""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional
from torch.optim.lr_scheduler import LambdaLR

from qbp.pitch.network import CHANNELS, LOWEST_PITCH, PITCHES, WEIGHTS_FILE
from qbp.pitch.spectrum import BINS_PER_SEMITONE
from training.make_clips import USUAL_FILES
from training.network import OUTPUTS, Logits, Network

BATCH = 8  # clips
CROP_FRAMES = 100  # of each clip
_OVERHANG_FRAMES = 20  # by which a crop may be drawn outside its clip, so the ends are seen more
_TARGET_SPREAD = 0.18  # semitones: the width of the bell around the true pitch
_LOSS_WEIGHTS = 1, 3, 0.1  # of pitch, onset and family
_WARM_UP_STEPS = 100
_REPORT_STEPS = 500

ClipFile = dict[str, np.ndarray]  # the arrays that `make_clips.write_file` wrote


@dataclass(frozen=True)
class Batch:
    """Crops of several clips. The fields are those of `make_clips.Clip`, with a row for each."""

    views: Tensor
    pitch: Tensor
    onset: Tensor
    family: Tensor


class Optimiser:
    """Muon for the large matrices, and AdamW for the other weights.

    Muon evens out the directions of each update, and needs far fewer steps than AdamW alone. The
    learning rates warm up to about `rate` times their usual values, and fall to zero at `steps`.
    """

    def __init__(self, network: Network, steps: int, rate: float) -> None:
        self._matrices = []
        others = []
        for name, weight in network.named.items():
            if name.endswith("weight") and weight.shape[-1] > OUTPUTS:
                self._matrices.append(weight)
            else:
                others.append(weight)
        # Muon takes only two axes, so it is given flat views that share the weights' memory.
        self._flat = [nn.Parameter(matrix.data.view(-1, CHANNELS)) for matrix in self._matrices]
        muon = torch.optim.Muon(
            self._flat, lr=4e-3 * rate, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"
        )
        adam = torch.optim.AdamW(others, lr=3e-3 * rate, weight_decay=0.02)

        def share_of_rate(step: int) -> float:
            return min((step + 1) / _WARM_UP_STEPS, 1 - step / steps)

        self._schedules = [LambdaLR(optimiser, share_of_rate) for optimiser in (muon, adam)]

    def step(self) -> None:
        """Update the weights from their gradients."""
        for flat, matrix in zip(self._flat, self._matrices, strict=True):
            assert matrix.grad is not None
            flat.grad = matrix.grad.reshape(flat.shape)
        for schedule in self._schedules:
            schedule.optimizer.step()
            schedule.step()


def random_crops(rng: Generator, file: ClipFile, count: int) -> tuple[np.ndarray, np.ndarray]:
    """An index into a file's arrays that takes some frames from each of `count` random clips."""
    clip_count, frame_count = file["views"].shape[:2]
    clips = rng.integers(clip_count, size=count)
    last_start = frame_count - CROP_FRAMES
    starts = rng.integers(-_OVERHANG_FRAMES, last_start + _OVERHANG_FRAMES, size=count)
    frames = starts.clip(0, last_start)[:, None] + np.arange(CROP_FRAMES)
    return clips[:, None], frames


def random_batch(rng: Generator, files: list[ClipFile]) -> Batch:
    """Random crops of random clips, which are all from one file."""
    file = files[rng.integers(len(files))]
    crops = random_crops(rng, file, BATCH)
    clips = crops[0].ravel()
    return Batch(
        views=torch.from_numpy(file["views"][crops]),
        pitch=torch.from_numpy(file["pitch"][crops]),
        onset=torch.from_numpy(file["onset"][crops]),
        family=torch.from_numpy(file["family"][clips]),
    )


def losses(logits: Logits, batch: Batch) -> Tensor:
    """The cross-entropies of pitch, onset and family."""
    sounding = (batch.pitch > 0).float()
    silence_logit = logits.frame[..., :1]
    family_logits = logits.frame[..., 1:]

    # The pitch is a choice between all the bins and silence.
    bin_pitches = LOWEST_PITCH + (torch.arange(PITCHES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    errors = (bin_pitches - batch.pitch[..., None]) / _TARGET_SPREAD
    bell = torch.softmax(-0.5 * errors**2, -1)
    target = torch.cat([bell * sounding[..., None], 1 - sounding[..., None]], -1)
    log_chances = torch.log_softmax(torch.cat([logits.pitch, silence_logit], -1), -1)
    pitch_loss = -(target * log_chances).sum(-1).mean()

    onset_on_any_pitch = logits.onset.logsumexp(-1)
    onset_loss = functional.binary_cross_entropy_with_logits(onset_on_any_pitch, batch.onset)

    families = batch.family[:, None].expand_as(batch.pitch)
    by_frame = functional.cross_entropy(family_logits.mT, families, reduction="none")
    family_loss = (by_frame * sounding).mean()
    return torch.stack([pitch_loss, onset_loss, family_loss])


def train(
    network: Network,
    files: list[ClipFile],
    steps: int,
    rate: float,
    output: Path,
    precision: torch.dtype = torch.bfloat16,
) -> None:
    """One round of training to follow a tune."""

    def random_losses(rng: Generator) -> Tensor:
        batch = random_batch(rng, files)
        return losses(network(batch.views.to(precision) / 255), batch)

    descend(network, random_losses, _LOSS_WEIGHTS, steps, rate, output)


def descend(
    network: Network,
    random_losses: Callable[[Generator], Tensor],
    loss_weights: Sequence[float],
    steps: int,
    rate: float,
    output: Path,
) -> None:
    """Lower the losses, while the learning rate falls from `rate` times its usual value to zero.

    The weights are written to `output` every few hundred steps, so they can be tried meanwhile.
    """
    rng = np.random.default_rng(0)
    optimiser = Optimiser(network, steps, rate)
    began = time.perf_counter()
    recent_losses = []
    for step in range(1, steps + 1):
        batch_losses = random_losses(rng)
        total = batch_losses @ torch.tensor(loss_weights)
        network.zero_grad()
        total.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2)
        optimiser.step()

        recent_losses.append(batch_losses.detach().numpy())
        if step % _REPORT_STEPS == 0 or step == steps:
            elapsed = time.perf_counter() - began
            print(step, f"{elapsed:.0f} s", np.mean(recent_losses, axis=0), flush=True)
            recent_losses.clear()
            network.save(output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--resume", type=Path, help="weights with which to skip the first round")
    parser.add_argument("--output", type=Path, default=WEIGHTS_FILE)
    options = parser.parse_args()
    torch.manual_seed(0)
    files = [dict(np.load(path)) for path in sorted(options.folder.glob("*.npz"))]
    usual_files = files[:USUAL_FILES]
    hard_files = files[USUAL_FILES:]

    network = Network()
    if options.resume:
        network.load(options.resume)
    else:
        train(network, usual_files, steps=16_000, rate=1, output=options.output)
    train(network, usual_files + 3 * hard_files, steps=4_000, rate=0.4, output=options.output)


if __name__ == "__main__":
    main()
