"""From every melody to a few candidates: each stage costs more, and sees fewer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.match.alignment import GRADED, Alignment, align_notes
from qbp.match.evidence import Heard
from qbp.match.index import MelodyIndex
from qbp.match.rescoring import Placing, Rescorer

# The coarse warp takes the best aligned pieces until it has this much work, about 80 ms on one
# core. A short query, which the alignments rank poorly, so gets to see more of them.
COARSE_CELLS = 70_000_000
FINALISTS = 24  # songs that get the fine warp


@dataclass(frozen=True, eq=False)
class Finalists:
    """The best piece of each of the best songs, numbered as by `MelodyIndex.join`."""

    index: MelodyIndex
    aligned: NDArray[np.int64]
    placings: list[Placing]


def finalists(
    heard: Heard, indexes: Sequence[MelodyIndex], count: int, published: Alignment | None = None
) -> Finalists:
    """At least `count` songs, if there are so many. With `published`, it alone chooses them."""
    count, rescorer = max(count, FINALISTS), Rescorer(heard)
    scores = np.concatenate([align_notes(heard.notes, i, published or GRADED) for i in indexes])
    order = np.argsort(-scores, kind="stable")
    songs = np.concatenate([i.songs * len(indexes) + n for n, i in enumerate(indexes)])
    best = _best_of_each(songs[order], count)
    if published:
        chosen = np.sort(order[best])
        index = _gather(indexes, chosen)
    else:
        lengths = np.concatenate([index.lengths for index in indexes])[order]
        affordable = np.searchsorted(lengths.cumsum(), COARSE_CELLS / rescorer.cells_per_note)
        chosen = np.sort(order[: max(int(affordable), best[-1] + 1)])
        index = _gather(indexes, chosen)
        order = np.argsort(-rescorer.coarse_scores(index), kind="stable")
        kept = order[_best_of_each(index.songs[order], count)]
        index, chosen = index.take(kept), chosen[kept]
    return Finalists(index, scores[chosen], rescorer.place(index))


def _best_of_each(songs: NDArray[np.int64], count: int) -> NDArray[np.intp]:
    """Where the first `count` different songs first appear."""
    return np.sort(np.unique(songs, return_index=True)[1])[:count]


def _gather(indexes: Sequence[MelodyIndex], pieces: NDArray[np.intp]) -> MelodyIndex:
    """The sorted `pieces`, which are numbered through all the indexes."""
    if len(indexes) == 1 and len(pieces) == len(indexes[0]):
        return indexes[0]  # with its drawings
    firsts = np.cumsum([0, *map(len, indexes)])
    shares = np.split(pieces, np.searchsorted(pieces, firsts[1:-1]))
    return MelodyIndex.join(
        [
            index.take(share - first)
            for index, share, first in zip(indexes, shares, firsts, strict=False)
        ]
    )
