"""Melodies drawn as frames, for the warp.

The first drawing paces every melody, and the query, at so many frames to the average note
nearby. Two performances of one passage then agree in length whatever their tempos.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import inner_kernel, kernel

NEARBY_NOTES = 14  # either way; fewer blurs the rhythm, more ignores a change of pace
LONGEST_GAP = 4.0  # times the typical gap: the rest of a long note or a pause is left out
PHRASE_GAP = 1.7  # times the average gap: the next note may begin a phrase

Floats = NDArray[np.floating]


@inner_kernel
def _nearby_mean(values: Floats) -> Floats:
    total = np.zeros(len(values) + 1)
    for i in range(len(values)):
        total[i + 1] = total[i] + values[i]
    means = np.empty(len(values))
    for i in range(len(values)):
        first = max(min(i - NEARBY_NOTES, len(values) - 2 * NEARBY_NOTES - 1), 0)
        last = min(first + 2 * NEARBY_NOTES + 1, len(values))
        means[i] = (total[last] - total[first]) / (last - first)
    return means


@kernel
def paced(gaps: Floats, starts: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Each gap in seconds with pauses cut short, and as a multiple of the average one nearby."""
    kept, relative = np.empty(len(gaps)), np.empty(len(gaps))
    for piece in range(len(starts) - 1):
        first, last = starts[piece], starts[piece + 1]
        for i in range(first, last):
            kept[i] = 1 / np.sqrt(gaps[i])  # a mean of these shrugs off a pause
        typical = _nearby_mean(kept[first:last])
        for i in range(first, last):
            kept[i] = min(gaps[i], LONGEST_GAP / typical[i - first] ** 2)
        average = _nearby_mean(kept[first:last])
        for i in range(first, last):
            relative[i] = kept[i] / average[i - first]
    return kept, relative


@kernel
def draw(
    columns: NDArray[np.int16],
    entries: NDArray[np.int16],
    frames: Floats,
    starts: NDArray[np.int64],
    onset_column: int,
    inside_cost: int,
) -> tuple[NDArray[np.int16], NDArray[np.int16], NDArray[np.int64], NDArray[np.int32]]:
    """The fields of `Drawings`, and each frame's note. A note gets about its `frames`, at least 1.

    Its first frame is drawn `onset_column` further along, and has the note's entry cost.
    """
    room = len(frames)
    for count in frames:
        room += int(count) + 1
    offsets, costs = np.empty(room, np.int16), np.empty(room, np.int16)
    notes, bounds = np.empty(room, np.int32), np.zeros(len(starts), np.int64)
    at = 0
    for piece in range(len(starts) - 1):
        owed = 0.5
        for note in range(starts[piece], starts[piece + 1]):
            count = max(int(owed + frames[note]), 1)
            owed = max(owed + frames[note] - count, -0.5)
            for frame in range(at, at + count):
                offsets[frame], costs[frame], notes[frame] = columns[note], inside_cost, note
            offsets[at] += onset_column
            costs[at] = entries[note]
            at += count
        bounds[piece + 1] = at
    return offsets[:at], costs[:at], bounds, notes[:at]
