"""How likely each part of an arrangement is to carry the tune, from its notes and its sound.

Names and lyrics are not used. `training/fit_tunefulness.py` writes the weights.
"""

import json
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.notes import Notes
from qbp.scores.song import Part

WEIGHTS_FILE = Path(__file__).with_name("tunefulness.json")
_MEASURES = 14
_PADS_AND_EFFECTS = frozenset([*range(44, 52), *range(88, 104), *range(115, 128)])
VARIETY = 0  # the first trait: the share of a line's four-note patterns that are new


def traits(parts: Sequence[Part], lines: Sequence[Notes]) -> NDArray[np.float64]:
    """One row for each part, whose top line has at least five notes."""
    loudest = max(part.velocity for part in parts) + 10
    length = max(line.onsets[-1] + line.durations[-1] + 1 for line in lines)
    rows = []
    for part, line in zip(parts, lines, strict=True):
        *measures, sounding = _measure(line.onsets, line.durations, line.pitches).tolist()
        size, family = math.log(len(line) / 300), part.program // 8
        rows.append([
            *measures,
            len(line) / len(part.notes),
            min(size, 0),
            max(size, 0),
            math.sqrt(sounding / length),
            (sounding / length) ** 2,
            math.log((part.velocity + 10) / loudest),
            min(line.onsets[0], 15) / 15,
            family == 4,  # basses
            family in (0, 3),  # pianos and guitars
            part.program in _PADS_AND_EFFECTS,
        ])  # fmt: skip
    return np.array(rows)


def tunefulness(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Log-odds against the likeliest part, from `traits`."""
    scores = rows @ _weights()
    return scores - scores.max()


@cache
def _weights() -> NDArray[np.float64]:
    return np.array(json.loads(WEIGHTS_FILE.read_text()))


@kernel
def _measure(
    onsets: NDArray[np.float64], durations: NDArray[np.float64], pitches: NDArray[np.float64]
) -> NDArray[np.float64]:
    count = len(onsets) - 1
    seen = np.zeros(25**3, np.bool_)
    totals = np.zeros(_MEASURES)
    pattern, pitch, pace, squares = 0, 0.0, 0.0, 0.0
    for i in range(count):
        step, gap = pitches[i + 1] - pitches[i], max(onsets[i + 1] - onsets[i], 0.01)
        pattern = (pattern * 25 + int(min(max(step, -12), 12)) + 12) % len(seen)
        totals[0] += not seen[pattern]
        seen[pattern] = True
        totals[1] += step == 0
        totals[2] += 0 < abs(step) <= 2
        totals[3] += abs(step) > 7
        totals[4] += abs(np.log(gap / max(onsets[i] - onsets[i - 1], 0.01))) > 0.25 if i else 0
        totals[5] += gap - durations[i] > 0.3 and gap < 4  # a breath
        totals[6] += min(durations[i] / gap, 1)
        pitch += pitches[i] / count
        squares += pitches[i] ** 2 / count
        pace += np.log(min(gap, 2) / 0.35) / count
    for i in range(7):
        totals[i] /= count
    totals[7], totals[8] = min(pitch - 64, 0) / 12, max(pitch - 72, 0) / 12
    totals[9] = abs(np.log((np.sqrt(max(squares - pitch**2, 0)) + 0.5) / 4.5))
    totals[10], totals[11] = min(pace, 0), max(pace, 0)
    totals[12] = np.log(totals[0] * count / 80)
    for duration in durations:
        totals[13] += min(duration, 1)
    return totals
