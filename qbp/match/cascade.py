"""From every melody to a few candidates: each stage costs more, and sees fewer.

Seeds, if the collection is very large; then the two alignments; then the coarse warp; then the
fine one. Each cut is made over all the indexes together, so it does not matter how songs are
shared between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.match.alignment import GRADED, Alignment, align_notes
from qbp.match.evidence import Heard
from qbp.match.index import MelodyIndex
from qbp.match.rescoring import Placing, Rescorer
from qbp.match.seeds import query_words, seed_scores

# Each of these buys accuracy on hard queries with time. docs/speed.md has what each stage keeps.
SEEDED_ABOVE = 5_000_000  # notes
SEEDED_PIECES = 6_000  # that the seeds hand to the alignments
# Work for the coarse warp, so a short query sees more pieces. The alignments rank hums poorly.
COARSE_CELLS, SUNG_CELLS = 70_000_000, 260_000_000
FINALISTS, SUNG_FINALISTS = 24, 100  # songs that get the fine warp
# A glance at the best aligned few settles most queries: the leader there is this far ahead of the
# pack, in nats over the root of its score.
GLANCE_PIECES, CLEAR_LEAD, CLEAR_FINALISTS = 24, 2.0, 10
_ALIGNED_AT_ONCE = 20_000  # pieces, when the published method has to see all of a large index


@dataclass(frozen=True, eq=False)
class Finalists:
    """The best piece of each of the best songs, numbered as by `MelodyIndex.join`.

    `seen` has the songs that reached the alignments, or `None` for all, and the coarse warp.
    """

    index: MelodyIndex
    aligned: NDArray[np.int64]
    placings: list[Placing]
    seen: tuple[NDArray[np.int64] | None, NDArray[np.int64]]


def finalists(
    heard: Heard, indexes: Sequence[MelodyIndex], count: int, published: Alignment | None = None
) -> Finalists:
    """At least `count` songs, if there are so many. With `published`, it alone chooses them."""
    rescorer, seeded = Rescorer(heard), None
    large = sum(len(index.pitches) for index in indexes) > SEEDED_ABOVE
    if large and not published:
        words = query_words(heard.notes)
        chains = np.concatenate([seed_scores(words, index) for index in indexes])
        survivors = _gather(indexes, _highest(chains, max(SEEDED_PIECES, 8 * count)))
        indexes, large, seeded = [survivors], False, survivors.songs
    scores = np.concatenate([_align(heard, index, published or GRADED, large) for index in indexes])
    order = np.argsort(-scores, kind="stable")
    songs = np.concatenate([index.songs * len(indexes) + n for n, index in enumerate(indexes)])[
        order
    ]
    needed = _best_of_each(songs, max(count, CLEAR_FINALISTS))
    if published:
        chosen = np.sort(order[needed])
        index = _gather(indexes, chosen)
        return Finalists(index, scores[chosen], rescorer.place(index), (None, index.songs))

    lengths = np.concatenate([index.lengths for index in indexes])[order]
    cells, many = (SUNG_CELLS, SUNG_FINALISTS) if heard.sung else (COARSE_CELLS, FINALISTS)
    affordable = int(np.searchsorted(lengths.cumsum(), cells / rescorer.cells_per_note))
    glance = max(GLANCE_PIECES, needed[-1] + 1)
    for pieces, wanted in ((glance, CLEAR_FINALISTS), (max(affordable, glance), many)):
        chosen = np.sort(order[:pieces])
        index = _gather(indexes, chosen)
        coarse = rescorer.coarse_scores(index)
        ranked = np.argsort(-coarse, kind="stable")
        kept = ranked[_best_of_each(index.songs[ranked], max(count, wanted))]
        best, pack = coarse[kept[0]], coarse[kept[:CLEAR_FINALISTS][-1]]
        if best - pack > CLEAR_LEAD * np.sqrt(best):
            break
    last = index.take(kept)
    return Finalists(last, scores[chosen[kept]], rescorer.place(last), (seeded, index.songs))


def _align(
    heard: Heard, index: MelodyIndex, alignment: Alignment, large: bool
) -> NDArray[np.int64]:
    if not large:
        return align_notes(heard.notes, index, alignment)
    runs = np.array_split(np.arange(len(index)), len(index) // _ALIGNED_AT_ONCE + 1)
    return np.concatenate([align_notes(heard.notes, index.take(run), alignment) for run in runs])


def _highest(scores: NDArray[np.float32], count: int) -> NDArray[np.intp]:
    """Where the highest `count` are, in order of place. The earlier wins a tie."""
    bar = np.sort(scores)[-min(count, len(scores))]
    above = np.flatnonzero(scores > bar)
    return np.sort(np.r_[above, np.flatnonzero(scores == bar)[: count - len(above)]])


def _best_of_each(songs: NDArray[np.int64], count: int) -> NDArray[np.intp]:
    """Where the first `count` different songs first appear."""
    return np.sort(np.unique(songs[: 200 * count], return_index=True)[1])[:count]


def _gather(indexes: Sequence[MelodyIndex], pieces: NDArray[np.intp]) -> MelodyIndex:
    """The sorted `pieces`, which are numbered through all the indexes."""
    if len(indexes) == 1:  # if it is whole, it keeps its drawings
        return indexes[0] if len(pieces) == len(indexes[0]) else indexes[0].take(pieces)
    firsts = np.cumsum([0, *map(len, indexes)])
    own = np.split(pieces, np.searchsorted(pieces, firsts[1:-1]))
    return MelodyIndex.join(
        [i.take(p - first) for i, p, first in zip(indexes, own, firsts, strict=False)]
    )
