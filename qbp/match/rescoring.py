"""Rescoring by the warp: coarsely in all keys, then finely in the key and tempo that this finds.

Scores are in nats, counting a note of average length as one observation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.match import settings
from qbp.match.drawing import PHRASE_GAP, draw, paced
from qbp.match.evidence import (
    CLASS_COLUMNS,
    OCTAVE,
    PER_NAT,
    THIRDS,
    Frames,
    Heard,
    class_evidence,
    pitch_evidence,
    pool,
)
from qbp.match.index import GAP_SECONDS, MelodyIndex
from qbp.match.settings import Pass
from qbp.match.warping import KEYS, Drawings, WarpCosts, warp, warp_paths

OTHER_OCTAVE = 0.3  # the chance that a note is heard, or played, in another octave
MARGIN_NOTES = 12  # around the coarse path, within which the fine one may move
_LONGEST_NOTE = 12  # average notes: bounds the drawing when a wrong tune gets an absurd tempo

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]


@dataclass(frozen=True, eq=False)
class Placing:
    """Where a query lies in one piece.

    At each of the query's `times` (s), the path is on that piece's note in `notes`, written at
    `pitches`. `parts` goes up by one where the player jumps. `tempo` is the query's speed over
    the melody's. `ceiling` is the score that a flawless fit would have.
    """

    score: float
    ceiling: float
    times: Floats
    notes: Integers
    pitches: Integers
    parts: Integers
    transposition: float
    tempo: float


class Rescorer:
    """One query, ready to be warped against any melodies."""

    def __init__(self, heard: Heard) -> None:
        chosen = settings.SUNG if heard.sung else settings.PLAYED
        self._heard, self._coarse, self._fine = heard, chosen.coarse, chosen.fine
        self._frames = pool(heard, self._coarse.per_note, steady=False)
        self._evidence = class_evidence(self._frames, heard, self._coarse)

    @property
    def cells_per_note(self) -> float:
        """The work that `coarse_scores` does for each note of a melody."""
        return len(self._evidence) * self._coarse.per_note

    def coarse_scores(self, index: MelodyIndex) -> NDArray[np.float64]:
        """Each piece's best score over all keys."""
        scores = warp(self._evidence, self._coarse_drawings(index)[0], _costs(self._coarse))
        return np.asarray(scores.max(axis=1) / _unit(self._coarse))

    def place(self, index: MelodyIndex) -> list[Placing]:
        """Each piece's best path. It is slow, so it is for the few best."""
        fine = pool(self._heard, self._fine.per_note, steady=True)
        kept, relative = paced(GAP_SECONDS[index.gaps], index.starts)
        stretches, shifts, tempos = zip(*self._locate(index, kept, fine), strict=True)
        near, lengths = np.concatenate(stretches), [len(stretch) for stretch in stretches]

        bins, lowest = fine.pitch.shape[1], self._heard.lowest
        thirds = (index.pitches[near] + np.repeat(shifts, lengths) - lowest) * THIRDS
        columns = np.rint(thirds) + 1 - KEYS // 2
        columns += OCTAVE * np.ceil(-columns / OCTAVE).clip(0)
        columns -= OCTAVE * np.ceil((columns + KEYS - bins) / OCTAVE).clip(0)
        sizes = kept[near] / np.repeat(tempos, lengths) / _frame_seconds(fine)
        drawings, drawn = _drawn(
            self._fine,
            columns,
            _entries(self._fine, index, relative)[near],
            np.minimum(sizes, _LONGEST_NOTE * self._fine.per_note),
            np.cumsum([0, *lengths]),
            bins,
        )
        evidence, unit = pitch_evidence(fine, self._fine, OTHER_OCTAVE), _unit(self._fine)
        ceiling = float(evidence.max(axis=1).clip(0).sum() / unit)
        placings = []
        for piece, (score, path) in enumerate(warp_paths(evidence, drawings, _costs(self._fine))):
            frames, places, keys, parts = path.T
            notes = near[drawn[drawings.starts[piece] + places]]
            moved = shifts[piece] + (keys - KEYS // 2) / THIRDS
            placings.append(
                Placing(
                    score / unit,
                    ceiling,
                    fine.times[frames],
                    notes - index.starts[piece],
                    index.pitches[notes].astype(int),
                    parts,
                    float(moved.mean()) if len(path) else 0.0,
                    tempos[piece],
                )
            )
        return placings

    def _locate(
        self, index: MelodyIndex, gaps: Floats, fine: Frames
    ) -> list[tuple[Integers, float, float]]:
        """For each piece, by its coarse path: the notes around it, its key and its tempo."""
        heard, frames = self._heard, self._frames
        drawings, drawn = self._coarse_drawings(index)
        likeliest = heard.lowest + (frames.pitch.argmax(axis=1) - 1) / THIRDS
        clock = np.interp(frames.times, fine.times, np.arange(len(fine.times))) * _frame_seconds(
            fine
        )
        written = np.cumsum(gaps) - gaps
        located = []
        for piece, (_, path) in enumerate(
            warp_paths(self._evidence, drawings, _costs(self._coarse))
        ):
            first, last = index.starts[piece : piece + 2]
            notes = drawn[drawings.starts[piece] + path[:, 1]]
            wanted, shift, tempo = np.zeros(last - first, bool), 0.0, 1.0
            if len(path):
                for part in np.split(notes - first, np.flatnonzero(np.diff(path[:, 3])) + 1):
                    wanted[max(part[0] - MARGIN_NOTES, 0) : part[-1] + MARGIN_NOTES] = True
                shift = path[:, 2].mean() + heard.tuning
                above = np.sort(likeliest[path[:, 0]] - index.pitches[notes] - shift)
                shift = round((shift + 12 * round(above[len(above) // 2] / 12)) * THIRDS) / THIRDS
                tempo = _tempo(clock[path[:, 0]], written[notes], path[:, 3])
            located.append((first + np.flatnonzero(wanted), shift, tempo))
        return located

    def _coarse_drawings(self, index: MelodyIndex) -> tuple[Drawings, Integers]:
        coarse = self._coarse
        if coarse not in index.derived:
            _, relative = paced(GAP_SECONDS[index.gaps], index.starts)
            entries, sizes = _entries(coarse, index, relative), relative * coarse.per_note
            drawn = _drawn(coarse, index.pitches % 12, entries, sizes, index.starts, CLASS_COLUMNS)
            index.derived[coarse] = drawn
        drawings, notes = index.derived[coarse]
        return drawings, notes


def _tempo(played: Floats, written: Floats, parts: Integers) -> float:
    """The melody's seconds for each of the query's, between the notes that a path arrives at."""
    arrivals = np.flatnonzero(np.diff(written)) + 1
    same = np.diff(parts[arrivals]) == 0
    if not same.any():
        return 1.0
    spent = np.diff(played[arrivals])[same].sum()
    return float(np.diff(written[arrivals])[same].sum() / max(spent, 1e-3))


def _frame_seconds(steady: Frames) -> float:
    return float(np.diff(steady.times).min())


def _unit(chosen: Pass) -> float:
    return PER_NAT * chosen.per_note


def _costs(chosen: Pass) -> WarpCosts:
    nats = chosen.stretch, chosen.jump, chosen.drift
    return WarpCosts(*(round(cost * _unit(chosen)) for cost in nats))


def _entries(chosen: Pass, index: MelodyIndex, relative: Floats) -> Floats:
    costs = chosen.mid_song + chosen.mid_phrase * (np.roll(relative, 1) < PHRASE_GAP)
    costs[index.starts[:-1][(index.firsts == 0) & (index.lengths > 0)]] = 0
    return np.asarray(costs)


def _drawn(
    chosen: Pass,
    columns: NDArray[np.number],
    entries: Floats,
    sizes: Floats,
    starts: NDArray[np.int64],
    onset_column: int,
) -> tuple[Drawings, Integers]:
    whole = np.rint(entries * _unit(chosen)).astype(np.int16)
    inside = round((chosen.mid_song + chosen.mid_phrase) * _unit(chosen))
    offsets, costs, bounds, notes = draw(
        columns.astype(np.int16), whole, sizes, starts, onset_column, inside
    )
    return Drawings(offsets, costs, bounds), notes
