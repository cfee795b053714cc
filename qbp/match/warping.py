"""Dynamic time warping of a query's frames against melodies, in sixteen keys at once.

Terms:

- The *evidence* is a table with a row for each frame of the query. Each column stands for
  something that a melody may do in a frame, such as holding a certain pitch.
- A *template* is a melody as frames, each of which is an *offset* into the evidence's columns.
- A *key* is a number from 0 to 15 that is added to every offset, which transposes the melody. So
  `evidence[t, offset + key]` is the score of pairing query frame `t` with a template's frame.
- A *path* pairs frames of the query with frames of a template. It advances by (1, 1), (1, 2) or
  (2, 1) frames. It may begin and end anywhere, leave frames of the query unexplained for a score
  of zero, and *jump* to another place in the same key.
- A *stretch* is a run of a path between jumps.

Scores and costs are whole numbers, in whatever unit the evidence has.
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
QUERY_FRAME, TEMPLATE_FRAME, KEY, STRETCH = range(4)  # the columns of `ScoredPath.steps`

_IMPOSSIBLE = -20_000  # lower than any path's score, with room to subtract costs in sixteen bits
_BORDER = 2  # rows and columns of impossible cells before the table, as a step reaches back two
_BETWEEN_STRETCHES = -1  # in place of a template frame, while a path is being traced


@dataclass(frozen=True)
class WarpCosts:
    """What a path pays for departing from a melody, in the evidence's units, from 0 to 2,000.

    Attributes:
        stretch: The cost of a step off the diagonal, in which the query or the melody advances
            by two frames and the other by one.
        jump: The cost of jumping to another place in the melody, as after a false start.
        drift: The cost of moving to the next key up or down. With zero, a path stays in its key.
    """

    stretch: int
    jump: int
    drift: int = 0


@dataclass(frozen=True)
class Templates:
    """Melodies as frames, laid end to end for `warp` and `warp_paths`.

    Attributes:
        offsets: For each frame, the column of the evidence that scores it in key 0, shaped
            (frames,). The next 15 columns score it in the other keys.
        entries: The cost of beginning at each frame or of jumping to it, from 0 to 2,000, shaped
            (frames,).
        starts: Where each melody begins, followed by the number of frames, shaped
            (melodies + 1,). Melody `i` has the frames `starts[i]:starts[i + 1]`.
    """

    offsets: NDArray[np.int16]
    entries: NDArray[np.int16]
    starts: NDArray[np.int64]


Drawings = Templates  # the name under which the class was released


class ScoredPath(NamedTuple):
    """A melody's best path.

    Attributes:
        score: The sum of the evidence along the path, less its costs.
        steps: A row for each query frame that the path explains, in order, shaped (steps, 4). The
            columns are `QUERY_FRAME`, `TEMPLATE_FRAME`, `KEY` and `STRETCH`. Template frames
            count from the melody's start, and stretches count from 0.
    """

    score: int
    steps: NDArray[np.int64]


def warp(evidence: NDArray[np.int16], melodies: Templates, costs: WarpCosts) -> NDArray[np.int64]:
    """Score the best time warping of a query against each melody, in each of sixteen keys.

    A path pairs the query's frames with a melody's, at anything from half to twice the speed. It
    may begin and end anywhere, and jump. Frames that it leaves unexplained score zero.

    Args:
        evidence: Scores from -2,000 to 2,000, shaped (query frames, columns).
            `evidence[t, offset + key]` is the score of query frame `t` for a melody's frame with
            that offset, in that key.
        melodies: The melodies, as offsets into those columns.
        costs: What a path pays for changing speed, jumping and changing key.

    Returns:
        The score of the best path that ends in each key, shaped (melodies, 16). No score is
        negative.

    Raises:
        OptionError: If the melodies do not fit the evidence, or a score or a cost is out of range.

    Examples:
        >>> evidence = np.full((3, 20), -5, np.int16)
        >>> evidence[[0, 1, 2], [3, 5, 7]] = 10
        >>> rising = Templates(np.int16([0, 2, 4]), np.int16([0, 0, 0]), np.array([0, 3]))
        >>> scores = warp(evidence, rising, WarpCosts(stretch=2, jump=50))
        >>> int(scores.max()), int(scores.argmax())
        (30, 3)
    """
    table = _checked_evidence(evidence, melodies, costs)
    count = len(melodies.starts) - 1
    scores = np.zeros((count, KEYS), table.dtype)
    threads = min(cores(), count)

    def score_share(thread: int) -> None:
        _score_melodies(
            table,
            melodies.offsets,
            melodies.entries,
            melodies.starts,
            costs.stretch,
            costs.jump,
            costs.drift,
            scores,
            thread,
            threads,
        )

    on_all_cores(score_share, range(threads))
    return scores.astype(np.int64)


def warp_paths(
    evidence: NDArray[np.int16], melodies: Templates, costs: WarpCosts
) -> list[ScoredPath]:
    """Find each melody's best path in any key, of which `warp` gives only the score.

    Args:
        evidence: The query's scores, as for `warp`.
        melodies: The melodies, as for `warp`.
        costs: The costs, as for `warp`.

    Returns:
        A named tuple `(score, steps)` for each melody. `steps` has a row of (query frame, melody
        frame, key, stretch) for each query frame that the path explains. The stretch begins at 0
        and goes up by one at each jump. If no path scores above zero, there are no rows.

    Raises:
        OptionError: If the melodies do not fit the evidence, or a score or a cost is out of range.

    Examples:
        >>> evidence = np.full((3, 20), -5, np.int16)
        >>> evidence[[0, 1, 2], [3, 5, 7]] = 10
        >>> rising = Templates(np.int16([0, 2, 4]), np.int16([0, 0, 0]), np.array([0, 3]))
        >>> (path,) = warp_paths(evidence, rising, WarpCosts(stretch=2, jump=50))
        >>> path.score, path.steps.tolist()
        (30, [[0, 0, 3, 0], [1, 1, 3, 0], [2, 2, 3, 0]])
    """
    table = _checked_evidence(evidence, melodies, costs)

    def path_of(number: int) -> ScoredPath:
        frames = slice(melodies.starts[number], melodies.starts[number + 1])
        offsets = melodies.offsets[frames]
        entries = melodies.entries[frames]
        shape = len(table) + _BORDER, len(offsets) + _BORDER, KEYS
        cells = scratch(math.prod(shape), table.dtype).reshape(shape)
        score, steps = _best_path(
            table, offsets, entries, costs.stretch, costs.jump, costs.drift, cells
        )
        return ScoredPath(score, steps)

    return on_all_cores(path_of, range(len(melodies.starts) - 1))


def _checked_evidence(
    evidence: NDArray[np.int16], melodies: Templates, costs: WarpCosts
) -> NDArray[Any]:
    """Check the arguments, and give the evidence the narrowest type in which no path overflows."""
    _check_shapes(evidence, melodies)
    _check_ranges(evidence, melodies, costs)
    highest_possible = evidence.max(axis=1, initial=0).sum(dtype=np.int64)
    score_type = np.int16 if highest_possible <= np.iinfo(np.int16).max else np.int32
    return np.ascontiguousarray(evidence, score_type)


def _check_shapes(evidence: NDArray[np.int16], melodies: Templates) -> None:
    """Refuse templates that would lead the kernels outside their arrays."""
    fits = (
        evidence.ndim == 2
        and len(melodies.offsets) == len(melodies.entries) == melodies.starts[-1]
        and melodies.starts[0] == 0
        and np.all(np.diff(melodies.starts) >= 0)
        and melodies.offsets.min(initial=0) >= 0
        and melodies.offsets.max(initial=0) <= evidence.shape[1] - KEYS
    )
    if not fits:
        raise OptionError("The templates do not fit the evidence.")


def _check_ranges(evidence: NDArray[np.int16], melodies: Templates, costs: WarpCosts) -> None:
    """Refuse negative costs, and any cost or score that could overflow in the kernels."""
    lowest_cost = min(costs.stretch, costs.jump, costs.drift, melodies.entries.min(initial=0))
    highest_cost = max(costs.stretch, costs.jump, costs.drift, melodies.entries.max(initial=0))
    largest_evidence = max(-int(evidence.min(initial=0)), int(evidence.max(initial=0)))
    if lowest_cost < 0 or highest_cost > LARGEST_SCORE or largest_evidence > LARGEST_SCORE:
        raise OptionError(f"Costs must be from 0 to {LARGEST_SCORE:,}, and evidence no larger.")


@inner_kernel
def _fill_table(
    evidence: NDArray[Any],
    offsets: NDArray[np.int16],
    entries: NDArray[np.int16],
    stretch_cost: int,
    jump_cost: int,
    drift_cost: int,
    cells: NDArray[Any],
    best_until: NDArray[Any],
) -> None:
    """Fill the dynamic programming table of one template.

    Args:
        evidence: Shaped (query frames, columns), of the same integer type as the two outputs.
        offsets: The template's offsets, shaped (template frames,).
        entries: Its entry costs, with the same shape.
        stretch_cost: `WarpCosts.stretch`.
        jump_cost: `WarpCosts.jump`.
        drift_cost: `WarpCosts.drift`.
        cells: An output, shaped (depth, template frames + 2, 16). `cells[(t + 2) % depth, j + 2]`
            is the score of the best path that ends by pairing query frame `t` with template frame
            `j`. A depth of 3 gives the scores, and tracing a path needs query frames + 2.
        best_until: An output, shaped (query frames + 1, 16). `best_until[t]` is the score of the
            best path that ends before query frame `t`.
    """
    # The sixteen keys of a cell are one vector, and their scores lie side by side in the evidence.
    # So all keys cost about as much as one, and a change of key is a shift of the lanes.
    depth = cells.shape[0]
    columns = evidence.shape[1]
    row_size = cells.shape[1] * KEYS
    cells[:_BORDER] = _IMPOSSIBLE
    cells[:, :_BORDER] = _IMPOSSIBLE
    best_until[0] = 0
    best = load(best_until, 0, KEYS)

    for t in range(len(evidence)):
        # These are where rows begin in the flattened arrays.
        this_row = (t + 2) % depth * row_size
        one_row_back = (t + 1) % depth * row_size
        two_rows_back = t % depth * row_size
        this_evidence = t * columns
        last_evidence = max(t - 1, 0) * columns

        # A stretch begins either with a jump from the best path so far, or afresh from zero.
        new_stretch = vmax(best - jump_cost, 0)
        faster = filled(best, _IMPOSSIBLE)
        for j in range(len(offsets)):
            # `slower` comes from the cell (t - 2, j - 1), and gives frame j two query frames.
            # `diagonal` comes from (t - 1, j - 1). `faster` comes from (t - 1, j - 2), which is
            # the `diagonal` of the frame before, so it need not be loaded again.
            left = (j + 1) * KEYS
            slower = load(cells, two_rows_back + left, KEYS)
            slower = slower + load(evidence, last_evidence + offsets[j], KEYS)
            diagonal = load(cells, one_row_back + left, KEYS)
            score = vmax(vmax(slower, faster) - stretch_cost, diagonal)
            faster = diagonal
            if drift_cost:
                from_next_key = vmax(shifted(diagonal, 1), shifted(diagonal, -1))
                score = vmax(score, from_next_key - drift_cost)
            score = vmax(score, new_stretch - entries[j])
            score = score + load(evidence, this_evidence + offsets[j], KEYS)
            store(cells, this_row + left + KEYS, score)
            best = vmax(best, score)
        store(best_until, (t + 1) * KEYS, best)


@kernel
def _score_melodies(
    evidence: NDArray[Any],
    offsets: NDArray[np.int16],
    entries: NDArray[np.int16],
    starts: NDArray[np.int64],
    stretch_cost: int,
    jump_cost: int,
    drift_cost: int,
    scores: NDArray[Any],
    thread: int,
    threads: int,
) -> None:
    """Fill the rows `thread::threads` of `scores`, which is shaped (melodies, 16).

    `evidence` is shaped (query frames, columns). The next six arguments are the fields of a
    `Templates` and of a `WarpCosts`.
    """
    best_until = np.empty((len(evidence) + 1, KEYS), evidence.dtype)
    for number in range(thread, len(scores), threads):
        start = starts[number]
        end = starts[number + 1]
        # No path is traced, so three rows are used in turn, and they stay in the cache.
        cells = np.empty((_BORDER + 1, end - start + _BORDER, KEYS), evidence.dtype)
        _fill_table(
            evidence,
            offsets[start:end],
            entries[start:end],
            stretch_cost,
            jump_cost,
            drift_cost,
            cells,
            best_until,
        )
        store(scores, number * KEYS, load(best_until, len(evidence) * KEYS, KEYS))


@kernel
def _best_path(
    evidence: NDArray[Any],
    offsets: NDArray[np.int16],
    entries: NDArray[np.int16],
    stretch_cost: int,
    jump_cost: int,
    drift_cost: int,
    cells: NDArray[Any],
) -> tuple[int, NDArray[np.int64]]:
    """Find one template's best path, as the two fields of a `ScoredPath`.

    The arguments are those of `_fill_table`. `cells` is work space, shaped
    (query frames + 2, template frames + 2, 16).
    """
    frames = len(evidence)
    best_until = np.empty((frames + 1, KEYS), evidence.dtype)
    _fill_table(evidence, offsets, entries, stretch_cost, jump_cost, drift_cost, cells, best_until)

    key = 0
    for other in range(KEYS):
        if best_until[frames, other] > best_until[frames, key]:
            key = other
    score = int(best_until[frames, key])

    # The table holds no back pointers, which would slow the filling. Scores are whole numbers, so
    # the step into a cell can be found again as the one that gives exactly the cell's score. The
    # path is followed from its end, and `steps` is filled from its last row upwards. Because of
    # the border, the cell of query frame t and template frame j is `cells[t + 2, j + 2]`.
    steps = np.empty((frames, 4), np.int64)
    row = frames
    t = frames - 1
    j = _BETWEEN_STRETCHES
    stretches = 0
    unfinished = score > 0
    while unfinished:
        if j == _BETWEEN_STRETCHES:
            # The stretch before this point ends in the cell where the best score last rose.
            while best_until[t, key] == best_until[t + 1, key]:
                t -= 1
            j = 0
            while cells[t + 2, j + 2, key] != best_until[t + 1, key]:
                j += 1

        row -= 1
        steps[row, QUERY_FRAME] = t
        steps[row, TEMPLATE_FRAME] = j
        steps[row, KEY] = key
        steps[row, STRETCH] = stretches

        column = offsets[j] + key
        arrived_with = cells[t + 2, j + 2, key] - evidence[t, column]
        if arrived_with == cells[t + 1, j + 1, key]:
            # It came along the diagonal.
            j -= 1
        elif arrived_with == cells[t + 1, j, key] - stretch_cost:
            # The query was faster, and passed over a template frame.
            j -= 2
        elif t and arrived_with == cells[t, j + 1, key] + evidence[t - 1, column] - stretch_cost:
            # The query was slower, so its frame before this one has the same template frame.
            t -= 1
            row -= 1
            steps[row, QUERY_FRAME] = t
            steps[row, TEMPLATE_FRAME] = j
            steps[row, KEY] = key
            steps[row, STRETCH] = stretches
            j -= 1
        elif drift_cost and key > 0 and arrived_with == cells[t + 1, j + 1, key - 1] - drift_cost:
            # It drifted up from the key below.
            j -= 1
            key -= 1
        elif (
            drift_cost
            and key < KEYS - 1
            and arrived_with == cells[t + 1, j + 1, key + 1] - drift_cost
        ):
            # It drifted down from the key above.
            j -= 1
            key += 1
        else:
            # The stretch began here. If it brought a score with it, it came by a jump.
            unfinished = arrived_with + entries[j] > 0
            j = _BETWEEN_STRETCHES
            stretches += 1
        t -= 1

    # The stretches were numbered from the last to the first.
    for step in range(row, frames):
        steps[step, STRETCH] = stretches - 1 - steps[step, STRETCH]
    return score, steps[row:]
