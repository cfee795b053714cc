"""A collection of melodies as flat arrays, which is all that the search reads."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.match.features import SHORTEST_GAP
from qbp.notes import Notes

# A long line is cut into overlapping pieces, which bounds the memory of a traced warp. Any
# stretch of `PIECE_OVERLAP` notes lies whole in some piece.
PIECE_NOTES, PIECE_OVERLAP = 768, 128
GAP_STEPS = 24  # to a doubling: 3% apart, from 10 ms to 16 s
GAP_SECONDS = SHORTEST_GAP * 2 ** (np.arange(256) / GAP_STEPS)


@dataclass(frozen=True, eq=False)
class MelodyIndex:
    """Piece `i` is `starts[i]:starts[i + 1]` of `pitches` and of `gaps` (see `GAP_SECONDS`).

    It comes from the line numbered `lines[i]` of song `songs[i]`, and begins at that line's
    note `firsts[i]`.
    """

    pitches: NDArray[np.uint8]
    gaps: NDArray[np.uint8]
    starts: NDArray[np.int64]
    songs: NDArray[np.int64]
    lines: NDArray[np.int64]
    firsts: NDArray[np.int64]
    derived: dict[Any, Any] = field(default_factory=dict, repr=False)  # each stage's own cache

    @classmethod
    def build(cls, melodies: Iterable[tuple[int, int, Notes]]) -> "MelodyIndex":
        """From (song, line, notes)."""
        pitches, gaps, rows = [np.zeros(0)], [np.zeros(0)], []
        for song, line, notes in melodies:
            seconds = note_gaps(notes)
            for first in range(0, max(len(notes) - PIECE_OVERLAP, 1), PIECE_NOTES - PIECE_OVERLAP):
                pitches.append(notes.pitches[first : first + PIECE_NOTES])
                gaps.append(seconds[first : first + PIECE_NOTES])
                rows.append((song, line, first))
        steps = GAP_STEPS * np.log2(np.concatenate(gaps) / SHORTEST_GAP)
        return cls(
            np.rint(np.concatenate(pitches)).clip(0, 127).astype(np.uint8),
            np.rint(steps).clip(0, 255).astype(np.uint8),
            np.cumsum([len(piece) for piece in pitches]),
            *np.array(rows, np.int64).reshape(-1, 3).T.copy(),
        )

    @classmethod
    def join(cls, indexes: Sequence["MelodyIndex"], *, renumber: bool = True) -> "MelodyIndex":
        """End to end. If `renumber`, song `s` of index `i` becomes song `s * len(indexes) + i`."""
        songs = [
            index.songs * len(indexes) + i if renumber else index.songs
            for i, index in enumerate(indexes)
        ]
        return cls(
            np.concatenate([index.pitches for index in indexes]),
            np.concatenate([index.gaps for index in indexes]),
            np.r_[0, np.concatenate([index.lengths for index in indexes]).cumsum()],
            np.concatenate(songs),
            np.concatenate([index.lines for index in indexes]),
            np.concatenate([index.firsts for index in indexes]),
        )

    def __len__(self) -> int:
        return len(self.songs)

    @cached_property
    def song_count(self) -> int:
        """How many songs the pieces come from."""
        return int(np.count_nonzero((self.lines == 0) & (self.firsts == 0)))

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        """The number of notes in each piece."""
        return np.diff(self.starts)

    def take(self, pieces: NDArray[np.intp], notes: int = PIECE_NOTES) -> "MelodyIndex":
        """These pieces alone, in this order, each cut short at so many notes."""
        lengths = np.minimum(self.starts[pieces + 1] - self.starts[pieces], notes)
        starts = np.r_[0, np.cumsum(lengths)]
        pitches, gaps = (
            _cut(row, self.starts[pieces], starts) for row in (self.pitches, self.gaps)
        )
        labels = self.songs[pieces], self.lines[pieces], self.firsts[pieces]
        return MelodyIndex(pitches, gaps, starts, *labels)


def note_gaps(notes: Notes) -> NDArray[np.float64]:
    """The time from each onset to the next; for the last note, its duration."""
    gaps = notes.durations.copy()
    gaps[:-1] = notes.onsets[1:] - notes.onsets[:-1]
    return np.maximum(gaps, SHORTEST_GAP)


@kernel
def _cut(
    whole: NDArray[np.uint8], firsts: NDArray[np.int64], starts: NDArray[np.int64]
) -> NDArray[np.uint8]:
    cut = np.empty(starts[-1], np.uint8)
    for piece in range(len(firsts)):
        source, target = whole[firsts[piece] :], cut[starts[piece] : starts[piece + 1]]
        for i in range(len(target)):
            target[i] = source[i]
    return cut
