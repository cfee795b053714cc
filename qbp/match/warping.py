"""Time warping of a query's frames against a melody's, in sixteen keys at once.

`evidence[t, offset + key]` is the score of query frame `t` for a melody frame drawn as `offset`.
A path takes steps of (1, 1), (1, 2) and (2, 1) frames. It may begin and end anywhere, leave
frames of the query unexplained for a score of zero, and jump to another place in the same key.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.errors import OptionError
from qbp.kernels.compiling import inner_kernel, kernel
from qbp.kernels.lanes import filled, load, shifted, store, vmax
from qbp.kernels.running import cores, on_all_cores, scratch

KEYS = 16
LARGEST_SCORE = 2_000  # of one frame or one cost
_NEVER = -20_000

# The columns of a path's steps. A path is cut into stretches where it jumps.
QUERY_FRAME, TEMPLATE_FRAME, KEY, STRETCH = range(4)


@dataclass(frozen=True)
class WarpCosts:
    """What a path pays for a step off the diagonal, for a jump, and for moving to the next key.

    With a `drift` of zero, it stays in its key.
    """

    stretch: int
    jump: int
    drift: int = 0


@dataclass(frozen=True)
class Templates:
    """Melodies as frames, end to end: melody `i` is `starts[i]:starts[i + 1]`.

    `entries` is the cost of beginning at each frame, or of jumping to it.
    """

    offsets: NDArray[np.int16]
    entries: NDArray[np.int16]
    starts: NDArray[np.int64]


class ScoredPath(NamedTuple):
    """A melody's best path: its score, and a row of four columns for each of its steps."""

    score: int
    steps: NDArray[np.int64]


Drawings = Templates  # the name under which it was released


def warp(evidence: NDArray[np.int16], melodies: Templates, costs: WarpCosts) -> NDArray[np.int64]:
    """The best path's score for each melody and key, shaped (melodies, 16).

    >>> evidence = np.full((3, 20), -5, np.int16)
    >>> evidence[[0, 1, 2], [3, 5, 7]] = 10
    >>> rising = Templates(np.int16([0, 2, 4]), np.int16([0, 0, 0]), np.array([0, 3]))
    >>> scores = warp(evidence, rising, WarpCosts(stretch=2, jump=50))
    >>> int(scores.max()), int(scores.argmax())
    (30, 3)
    """
    table = _checked(evidence, melodies, costs)
    count = len(melodies.starts) - 1
    scores = np.zeros((count, KEYS), table.dtype)
    drawn = melodies.offsets, melodies.entries, melodies.starts
    prices = costs.stretch, costs.jump, costs.drift
    threads = min(cores(), count)
    on_all_cores(
        lambda first: _warp_each(table, *drawn, *prices, scores, first, threads), range(threads)
    )
    return scores.astype(np.int64)


def warp_paths(
    evidence: NDArray[np.int16], melodies: Templates, costs: WarpCosts
) -> list[ScoredPath]:
    """Each melody's best score and path, whose rows are (query frame, melody frame, key, stretch).

    The stretch goes up by one at each jump.
    """
    table = _checked(evidence, melodies, costs)

    def trace(number: int) -> ScoredPath:
        frames = slice(*melodies.starts[number : number + 2])
        drawn = melodies.offsets[frames], melodies.entries[frames]
        shape = len(table) + 2, len(drawn[0]) + 2, KEYS
        cells = scratch(math.prod(shape), table.dtype).reshape(shape)
        return ScoredPath(*_trace(table, *drawn, costs.stretch, costs.jump, costs.drift, cells))

    return on_all_cores(trace, range(len(melodies.starts) - 1))


def _checked(evidence: NDArray[np.int16], melodies: Templates, costs: WarpCosts) -> NDArray[Any]:
    """The evidence, in the narrowest type in which no path can overflow."""
    offsets, starts = melodies.offsets, melodies.starts
    fits = evidence.ndim == 2 and len(offsets) == len(melodies.entries) == starts[-1]
    fits = fits and starts[0] == 0 and bool(np.all(np.diff(starts) >= 0))
    if not fits or offsets.min(initial=0) < 0 or offsets.max(initial=0) > evidence.shape[1] - KEYS:
        raise OptionError("The drawn melodies do not fit the evidence.")
    prices = [
        *vars(costs).values(),
        melodies.entries.min(initial=0),
        melodies.entries.max(initial=0),
    ]
    sizes = [*prices, -int(evidence.min(initial=0)), evidence.max(initial=0)]
    if min(prices) < 0 or max(sizes) > LARGEST_SCORE:
        raise OptionError(f"Costs must be from 0 to {LARGEST_SCORE:,}, and evidence no larger.")
    narrow = evidence.max(axis=1, initial=0).sum(dtype=np.int64) <= np.iinfo(np.int16).max
    return np.ascontiguousarray(evidence, np.int16 if narrow else np.int32)


@inner_kernel
def _fill(
    evidence: NDArray[Any],
    offsets: NDArray[np.int16],
    entries: NDArray[np.int16],
    stretch: int,
    jump: int,
    drift: int,
    cells: NDArray[Any],
    so_far: NDArray[Any],
) -> None:
    # cells[(t + 2) % depth, j + 2] is the best path that ends on frames t and j, and
    # so_far[t + 1] the best that ends by frame t. Three rows will do, unless it is traced.
    depth, width = cells.shape[0], evidence.shape[1]
    row = cells.shape[1] * KEYS
    cells[:2] = _NEVER
    cells[:, :2] = _NEVER
    so_far[0] = 0
    best = load(so_far, 0, KEYS)
    for t in range(len(evidence)):
        here, back, back_two = (t + 2) % depth * row, (t + 1) % depth * row, t % depth * row
        now, before = t * width, max(t - 1, 0) * width
        arriving = vmax(best - jump, 0)
        skipped = filled(best, _NEVER)
        for j in range(len(offsets)):
            at = (j + 1) * KEYS
            slower = load(cells, back_two + at, KEYS) + load(evidence, before + offsets[j], KEYS)
            straight = load(cells, back + at, KEYS)
            score = vmax(vmax(slower, skipped) - stretch, straight)
            skipped = straight
            if drift:
                score = vmax(score, vmax(shifted(straight, 1), shifted(straight, -1)) - drift)
            score = vmax(score, arriving - entries[j]) + load(evidence, now + offsets[j], KEYS)
            store(cells, here + at + KEYS, score)
            best = vmax(best, score)
        store(so_far, (t + 1) * KEYS, best)


@kernel
def _warp_each(
    evidence: NDArray[Any],
    offsets: NDArray[np.int16],
    entries: NDArray[np.int16],
    starts: NDArray[np.int64],
    stretch: int,
    jump: int,
    drift: int,
    scores: NDArray[Any],
    first: int,
    step: int,
) -> None:
    so_far = np.empty((len(evidence) + 1, KEYS), evidence.dtype)
    for number in range(first, len(scores), step):
        start, end = starts[number], starts[number + 1]
        cells = np.empty((3, end - start + 2, KEYS), evidence.dtype)
        _fill(evidence, offsets[start:end], entries[start:end], stretch, jump, drift, cells, so_far)
        store(scores, number * KEYS, load(so_far, len(evidence) * KEYS, KEYS))


@kernel
def _trace(
    evidence: NDArray[Any],
    offsets: NDArray[np.int16],
    entries: NDArray[np.int16],
    stretch: int,
    jump: int,
    drift: int,
    cells: NDArray[Any],
) -> tuple[int, NDArray[np.int64]]:
    frames = len(evidence)
    so_far = np.empty((frames + 1, KEYS), evidence.dtype)
    _fill(evidence, offsets, entries, stretch, jump, drift, cells, so_far)

    key = 0
    for other in range(KEYS):
        if so_far[frames, other] > so_far[frames, key]:
            key = other
    total = int(so_far[frames, key])
    path = np.empty((frames, 4), np.int64)
    t, j, top, part, more = frames - 1, -1, frames, 0, total > 0
    while more:
        if j < 0:  # between parts: find where the one before ended
            while so_far[t, key] == so_far[t + 1, key]:
                t -= 1
            j = 0
            while cells[t + 2, j + 2, key] != so_far[t + 1, key]:
                j += 1
        top -= 1
        path[top, 0], path[top, 1], path[top, 2], path[top, 3] = t, j, key, part
        came = cells[t + 2, j + 2, key] - evidence[t, offsets[j] + key]
        if came == cells[t + 1, j + 1, key]:
            t, j = t - 1, j - 1
        elif came == cells[t + 1, j, key] - stretch:
            t, j = t - 1, j - 2
        elif t and came == cells[t, j + 1, key] + evidence[t - 1, offsets[j] + key] - stretch:
            top -= 1
            path[top, 0], path[top, 1], path[top, 2], path[top, 3] = t - 1, j, key, part
            t, j = t - 2, j - 1
        elif drift and key > 0 and came == cells[t + 1, j + 1, key - 1] - drift:
            t, j, key = t - 1, j - 1, key - 1
        elif drift and key < KEYS - 1 and came == cells[t + 1, j + 1, key + 1] - drift:
            t, j, key = t - 1, j - 1, key + 1
        else:
            more = came + entries[j] > 0
            t, j, part = t - 1, -1, part + 1
    for place in range(top, frames):
        path[place, 3] = part - 1 - path[place, 3]
    return total, path[top:]
