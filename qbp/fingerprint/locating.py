"""`locate`. Its confidence is a logistic model, which `training/fit_recordings.py` fits."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from qbp.fingerprint.index import GAP_FRAMES, LandmarkIndex, arrays_of
from qbp.fingerprint.passage import Passage
from qbp.fingerprint.peaks import FRAME_SECONDS, HOP, Floats, prepared
from qbp.kernels.running import on_all_cores

WEIGHTS_FILE = Path(__file__).with_name("confidence.json")
_PASSAGE_FRAMES = GAP_FRAMES - 40  # 15 s, which names any recording that can be named
_FEWEST_FRAMES = 24  # the model knows nothing of clips under 0.8 s


@dataclass(frozen=True)
class Location:
    """The clip begins `offset` seconds into this `recording` of this `index`, both from 0.

    `score` is in standard deviations above chance. `confidence` is the chance that it is right.
    """

    index: int
    recording: int
    offset: float
    score: float
    confidence: float


def locate(samples: Floats, sample_rate: float, indexes: Sequence[LandmarkIndex]) -> list[Location]:
    """The best place in each recording that got votes, best first, for mono sound."""
    samples, rows = prepared(samples, sample_rate), []
    frames = len(samples) // HOP + 1
    if frames < _FEWEST_FRAMES:
        return []
    bounds = np.linspace(0, frames, frames // _PASSAGE_FRAMES + 2).astype(int).tolist()
    for first, last in pairwise(bounds):
        search = partial(_search, Passage(samples[first * HOP : last * HOP]), first)
        for number, found in enumerate(on_all_cores(search, indexes)):
            rows += [(number, *row) for row in found]
    rows.sort(key=lambda row: -row[3])
    best: dict[tuple[int, int], Location] = {}
    for number, recording, offset, score, odds in rows:
        if (number, recording) not in best:
            odds -= rows[0][3] - score  # so that a remix is doubted beside the real thing
            chance = 1 / (1 + float(np.exp(min(-odds, 30))))
            best[number, recording] = Location(number, recording, offset, score, chance)
    return list(best.values())


def _search(
    passage: Passage, first: int, index: LandmarkIndex
) -> list[tuple[int, float, float, float]]:
    """Each recording with votes: its number, the clip's offset, the score and the log-odds."""
    arrays = arrays_of(index)
    offsets, scores = passage.best_offsets(arrays)
    recordings, odds = arrays.recordings_at(offsets), passage.features(arrays, offsets) @ _weights()
    seconds = (offsets - arrays.starts[recordings] - first) * FRAME_SECONDS
    return list(zip(*(each.tolist() for each in (recordings, seconds, scores, odds)), strict=True))


@cache
def _weights() -> list[float]:
    return json.loads(WEIGHTS_FILE.read_text())
