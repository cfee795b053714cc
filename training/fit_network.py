"""Train the salience network on generated clips, and write the weights that qbp ships.

python -m training.fit_network CLIPS_FOLDER
"""

import argparse
import time
from pathlib import Path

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
    WEIGHTS_FILE,
)
from qbp.pitch.spectrum import BINS_PER_SEMITONE, LOWEST_SEMITONE, SEMITONES, VIEWS
from training.make_clips import USUAL_FILES

BATCH, CROP_FRAMES = 8, 100
_CENTRE, _GAIN = 0.35, 4.0  # bring the views near zero mean and unit size


def _random(*shape: int, inputs: int) -> nn.Parameter:
    return nn.Parameter(torch.randn(*shape) / inputs**0.5)


class Network(nn.Module):
    """The twin of `qbp.pitch.network`, whose weights it names."""

    def __init__(self) -> None:
        super().__init__()
        heard = len(TAPS) * BINS_PER_SEMITONE * VIEWS
        self.named = {
            "first.weight": _random(heard, CHANNELS, inputs=heard),
            "first.bias": nn.Parameter(torch.zeros(PITCHES, CHANNELS)),
            "local.weight": _random(CHANNELS, 4, inputs=30 * CHANNELS),
            "local.bias": nn.Parameter(torch.tensor([0, 0, 0, -6.0])),
            "frame.weight": _random(CHANNELS, 4, inputs=30 * CHANNELS),
            "frame.bias": nn.Parameter(torch.zeros(4)),
        }
        for number, (kind, _) in enumerate(LAYERS):
            self.named[f"{number}.bias"] = nn.Parameter(torch.zeros(CHANNELS))
            shape = (CHANNELS + SPREAD_CHANNELS,) if kind == "across" else (3, CHANNELS)
            self.named[f"{number}.weight"] = _random(*shape, CHANNELS, inputs=12 * CHANNELS)
            if kind == "across":
                spread = (2 * PITCHES - 1, SPREAD_CHANNELS, SPREAD_CHANNELS)
                self.named[f"{number}.narrow"] = _random(CHANNELS, SPREAD_CHANNELS, inputs=CHANNELS)
                self.named[f"{number}.spread"] = _random(*spread, inputs=1000)
        self.registered = nn.ParameterList(self.named.values())
        rows = torch.arange(PITCHES)[:, None] + LOWEST_PITCH - LOWEST_SEMITONE + torch.tensor(TAPS)
        self.rows = rows.where((rows >= 0) & (rows < SEMITONES), SEMITONES).flatten()
        self.distances = torch.arange(PITCHES)[:, None] - torch.arange(PITCHES) + PITCHES - 1

    def forward(self, views: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Takes views shaped (clips, frames, semitones, 12)."""
        weights = {name: weight.to(views.dtype) for name, weight in self.named.items()}
        centred = (functional.pad(views, (0, 0, 0, 1)) - _CENTRE) * _GAIN
        heard = centred.index_select(2, self.rows).reshape(*views.shape[:2], PITCHES, -1)
        hidden = torch.relu(heard @ weights["first.weight"] + weights["first.bias"])
        for number, (kind, step) in enumerate(LAYERS):
            weight, bias = weights[f"{number}.weight"], weights[f"{number}.bias"]
            if kind == "across":
                narrow = torch.relu(hidden @ weights[f"{number}.narrow"])
                matrix = self.named[f"{number}.spread"][self.distances].permute(0, 2, 1, 3)
                matrix = matrix.reshape(PITCHES * SPREAD_CHANNELS, -1).to(views.dtype)
                spread = (narrow.flatten(2) @ matrix).reshape(narrow.shape)
                change = functional.linear(hidden, weight[:CHANNELS].T, bias)
                change = change + spread @ weight[CHANNELS:]
            else:
                kernel = weight.permute(2, 1, 0).unsqueeze(3 if kind == "time" else 2)
                padding = (step, 0) if kind == "time" else (0, step)
                change = functional.conv2d(
                    hidden.permute(0, 3, 1, 2), kernel, bias, padding=padding, dilation=step
                ).permute(0, 2, 3, 1)
            hidden = hidden + torch.relu(change)
        local = (hidden @ weights["local.weight"]).float() + self.named["local.bias"]
        peaks = functional.max_pool2d(hidden.permute(0, 3, 1, 2), (1, PITCHES))[..., 0].mT
        frame = peaks.float() @ self.named["frame.weight"] + self.named["frame.bias"]
        return local[..., :3].flatten(2), local[..., 3], frame

    def load(self, path: Path) -> None:
        weights = dict(np.load(path))
        weights["first.bias"] += _CENTRE * weights["first.weight"].sum(axis=0)
        weights["first.weight"] /= _GAIN
        for name, weight in self.named.items():
            weight.data.copy_(torch.from_numpy(weights[name]))

    def save(self, path: Path) -> None:
        weights = {name: weight.detach().numpy().copy() for name, weight in self.named.items()}
        weights["first.weight"] *= _GAIN
        weights["first.bias"] -= _CENTRE * weights["first.weight"].sum(axis=0)
        np.savez_compressed(path, allow_pickle=False, **weights)


def losses(outputs: tuple[Tensor, ...], pitch: Tensor, onset: Tensor, family: Tensor) -> Tensor:
    """Cross-entropies of pitch, onset and family."""
    pitch_logits, onset_logits, frame_logits = outputs
    sounding = (pitch > 0).float()
    bins = LOWEST_PITCH + (torch.arange(PITCHES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    target = torch.softmax(-0.5 * ((bins - pitch[..., None]) / 0.18) ** 2, -1) * sounding[..., None]
    target = torch.cat([target, 1 - sounding[..., None]], -1)
    guess = torch.log_softmax(torch.cat([pitch_logits, frame_logits[..., :1]], -1), -1)
    families = functional.cross_entropy(
        frame_logits[..., 1:].mT, family[:, None].expand_as(pitch), reduction="none"
    )
    return torch.stack([
        -(target * guess).sum(-1).mean(),
        functional.binary_cross_entropy_with_logits(onset_logits.logsumexp(-1), onset),
        (families * sounding).mean(),
    ])  # fmt: skip


def train(network: Network, files: list[dict[str, np.ndarray]], steps: int, rate: float) -> None:
    """One round, in which the learning rate falls from `rate` times its usual value to zero."""
    rng = np.random.default_rng(0)
    # Muon, which evens out the directions of each update, needs far fewer steps than Adam alone.
    matrices = [
        w for name, w in network.named.items() if name.endswith("weight") and w.shape[-1] > 4
    ]
    others = [w for w in network.parameters() if not any(w is matrix for matrix in matrices)]
    flat = [nn.Parameter(w.data.view(-1, CHANNELS)) for w in matrices]
    optimisers = [
        torch.optim.Muon(flat, lr=4e-3 * rate, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, lr=3e-3 * rate, weight_decay=0.02),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / 100, 1 - step / steps)
        )
        for optimiser in optimisers
    ]
    began, recent = time.perf_counter(), []
    for step in range(1, steps + 1):
        file = files[rng.integers(len(files))]
        clips = rng.integers(len(file["family"]), size=BATCH)
        starts = rng.integers(-20, file["pitch"].shape[1] - CROP_FRAMES + 20, size=BATCH)
        frames = starts.clip(0, file["pitch"].shape[1] - CROP_FRAMES)[:, None] + np.arange(
            CROP_FRAMES
        )
        views, pitch, onset = (
            torch.from_numpy(file[key][clips[:, None], frames])
            for key in ("views", "pitch", "onset")
        )
        outputs = network(views.bfloat16() / 255)
        parts = losses(outputs, pitch, onset, torch.from_numpy(file["family"][clips]))
        network.zero_grad()
        (parts @ torch.tensor([1, 3, 0.1])).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2)
        for view, matrix in zip(flat, matrices, strict=True):
            assert matrix.grad is not None
            view.grad = matrix.grad.reshape(view.shape)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        recent.append(parts.detach().numpy())
        if step % 500 == 0 or step == steps:
            print(step, f"{time.perf_counter() - began:.0f} s", np.mean(recent, axis=0), flush=True)
            recent.clear()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--resume", type=Path, help="weights with which to skip the first round")
    parser.add_argument("--output", type=Path, default=WEIGHTS_FILE)
    options = parser.parse_args()
    torch.manual_seed(0)
    files = [dict(np.load(path)) for path in sorted(options.folder.glob("*.npz"))]
    network = Network()
    if options.resume:
        network.load(options.resume)
    else:
        train(network, files[:USUAL_FILES], 16_000, 1)
        network.save(options.output)
    train(network, files + 2 * files[USUAL_FILES:], 4_000, 0.4)
    network.save(options.output)


if __name__ == "__main__":
    main()
