"""From every melody to a few candidates: each stage costs more, and sees fewer.

Seeds, if the collection is very large; then the two alignments; then the coarse warp; then the
fine one. Each cut is made over all the indexes together, so it does not matter how songs are
shared between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.match.alignment import GRADED, UNIT, Alignment, align_notes
from qbp.match.evidence import Heard
from qbp.match.index import PIECE_NOTES, MelodyIndex
from qbp.match.rescoring import Placing, Rescorer
from qbp.match.seeds import query_words, seed_scores


@dataclass(frozen=True)
class Budget:
    """Each of these buys accuracy on hard queries with time. See docs/speed.md."""

    seeded_above: int  # notes in the collection
    seeded: int  # pieces that the seeds hand to the alignments
    cells: int  # of work for the coarse warp, so that a short query sees more pieces
    opening_cells: int  # of those, for the openings of songs, if it cannot see everything
    finalists: int  # songs that get the fine warp


PLAYED = Budget(5_000_000, 6_000, 70_000_000, 0, 24)
# Seeds and alignments rank hums poorly, but people mostly hum a song from its start.
SUNG = Budget(20_000_000, 60_000, 260_000_000, 130_000_000, 100)
OPENING_NOTES = 24  # that are aligned; more lets wrong songs fit by chance
# A glance at the best aligned few settles most queries: the leader there is this far ahead of the
# pack, in nats over the root of its score.
GLANCE_PIECES, CLEAR_LEAD, CLEAR_FINALISTS = 24, 2.0, 10
_ALIGNED_AT_ONCE = 20_000  # pieces, when the published method has to see all of a large index


@dataclass(frozen=True, eq=False)
class Finalists:
    """The best piece of each of the best songs, numbered as by `MelodyIndex.join`.

    `scores` orders them. `seen` has the songs that reached the alignments, or `None` for all, and
    those that reached the coarse warp.
    """

    index: MelodyIndex
    scores: NDArray[np.float64]
    placings: list[Placing]
    seen: tuple[NDArray[np.int64] | None, NDArray[np.int64]]


def finalists(
    heard: Heard, indexes: Sequence[MelodyIndex], count: int, published: Alignment | None = None
) -> Finalists:
    """At least `count` songs, if there are so many. With `published`, it alone chooses them."""
    rescorer, budget, seeded, searched = (
        Rescorer(heard),
        SUNG if heard.sung else PLAYED,
        None,
        indexes,
    )
    large = sum(len(index.pitches) for index in indexes) > budget.seeded_above
    if large and not published:
        words = query_words(heard.notes)
        chains = np.concatenate([seed_scores(words, index) for index in indexes])
        survivors = _gather(indexes, _highest(chains, max(budget.seeded, 8 * count)))
        searched, large, seeded = [survivors], False, survivors.songs
    scores = np.concatenate([_align(heard, each, published or GRADED, large) for each in searched])
    order = np.argsort(-scores, kind="stable")
    songs = np.concatenate([each.songs * len(searched) + n for n, each in enumerate(searched)])
    needed = _best_of_each(songs[order], max(count, CLEAR_FINALISTS))
    if published:
        chosen = np.sort(order[needed])
        index = _gather(searched, chosen)
        return Finalists(index, scores[chosen] / UNIT, rescorer.place(index), (None, index.songs))

    glance = max(GLANCE_PIECES, needed[-1] + 1)
    index = _gather(searched, np.sort(order[:glance]))
    coarse = rescorer.coarse_scores(index)
    kept = _leaders(index, coarse, max(count, CLEAR_FINALISTS))
    best, pack = coarse[kept[0]], coarse[kept[:CLEAR_FINALISTS][-1]]
    if best - pack <= CLEAR_LEAD * np.sqrt(best):
        if glance < len(order):
            lengths = np.concatenate([each.lengths for each in searched])[order]
            work = lengths.cumsum() * rescorer.cells_per_note
            spared = budget.opening_cells if work[-1] > budget.cells else 0
            affordable = max(int(np.searchsorted(work, budget.cells - spared)), glance)
            index = _gather(searched, np.sort(order[:affordable]))
            if spared:
                openings = _best_openings(heard, indexes, spared / rescorer.cells_per_note)
                index = MelodyIndex.join([index, openings], renumber=False)
            coarse = rescorer.coarse_scores(index)
        kept = _leaders(index, coarse, max(count, budget.finalists))
    last = index.take(kept)
    placings = rescorer.place(last)
    return Finalists(last, np.array([p.score for p in placings]), placings, (seeded, index.songs))


def _leaders(index: MelodyIndex, scores: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    """The best piece of each of the best `count` songs, best first."""
    ranked = np.argsort(-scores, kind="stable")
    return ranked[_best_of_each(index.songs[ranked], count)]


def _best_openings(heard: Heard, indexes: Sequence[MelodyIndex], notes: float) -> MelodyIndex:
    """So many notes in all, from the starts of the lines that begin most like the query."""
    for index in indexes:
        if OPENING_NOTES not in index.derived:
            index.derived[OPENING_NOTES] = index.take(np.arange(len(index)), OPENING_NOTES)
    aligned = [
        align_notes(heard.notes, index.derived[OPENING_NOTES], GRADED) * (index.firsts == 0)
        for index in indexes
    ]
    each = 3 * len(heard.notes) // 2 + 8  # room for an upbeat, and for notes that ran together
    return _gather(indexes, _highest(np.concatenate(aligned), int(notes / each) + 1), each)


def _align(
    heard: Heard, index: MelodyIndex, alignment: Alignment, large: bool
) -> NDArray[np.int64]:
    if not large:
        return align_notes(heard.notes, index, alignment)
    runs = np.array_split(np.arange(len(index)), len(index) // _ALIGNED_AT_ONCE + 1)
    return np.concatenate([align_notes(heard.notes, index.take(run), alignment) for run in runs])


def _highest(scores: NDArray[np.number], count: int) -> NDArray[np.intp]:
    """Where the highest `count` are, in order of place. The earlier wins a tie."""
    bar = np.sort(scores)[-min(count, len(scores))]
    above = np.flatnonzero(scores > bar)
    return np.sort(np.r_[above, np.flatnonzero(scores == bar)[: count - len(above)]])


def _best_of_each(songs: NDArray[np.int64], count: int) -> NDArray[np.intp]:
    """Where the first `count` different songs first appear."""
    return np.sort(np.unique(songs[: 200 * count], return_index=True)[1])[:count]


def _gather(
    indexes: Sequence[MelodyIndex], pieces: NDArray[np.intp], notes: int = PIECE_NOTES
) -> MelodyIndex:
    """The first `notes` of the sorted `pieces`, which are numbered through all the indexes."""
    if len(indexes) == 1 and len(pieces) == len(indexes[0]) and notes == PIECE_NOTES:
        return indexes[0]  # which keeps its drawings
    firsts = np.cumsum([0, *map(len, indexes)])
    own = np.split(pieces, np.searchsorted(pieces, firsts[1:-1]))
    return MelodyIndex.join(
        [i.take(p - first, notes) for i, p, first in zip(indexes, own, firsts, strict=False)]
    )
