"""The two alignments of a query's notes with every melody: intervals, and onset ratios."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.match.features import onset_ratios, pitch_intervals
from qbp.match.index import GAP_STEPS, MelodyIndex
from qbp.match.local_alignment import Scoring, smith_waterman, targets_of_differences
from qbp.notes import Notes

UNIT = 10  # whole-number scores for one published point
_WIDEST = 48  # semitones


@dataclass(frozen=True)
class Alignment:
    """Symbols are `spacing` apart for a semitone, or for half a doubling of the onset ratio.

    If `rounded`, they are first rounded to those steps.
    """

    intervals: Scoring
    ratios: Scoring
    interval_spacing: int
    ratio_spacing: int
    rounded: bool


def published_alignment(pitch_penalty: float) -> Alignment:
    """A match is +1, a mismatch -p, and a gap of k is -(1 + pk). For ratios, p is 0.9."""
    pitch, ratio = round(pitch_penalty * UNIT), round(0.9 * UNIT)
    scorings = Scoring(UNIT, pitch, UNIT, pitch), Scoring(UNIT, ratio, UNIT, ratio)
    return Alignment(*scorings, 2 * UNIT, 2 * UNIT, rounded=True)


# Near misses earn part of a match, and gaps are cheap, since heard notes split and merge.
GRADED = Alignment(Scoring(12, 6, 3, 5), Scoring(7, 5, 3, 4), 9, 6, rounded=False)


def align_notes(notes: Notes, index: MelodyIndex, alignment: Alignment) -> NDArray[np.int64]:
    """The sum of the two alignments' scores, for each piece."""
    key = alignment.interval_spacing, alignment.ratio_spacing, alignment.rounded
    if key not in index.derived:
        changes = np.arange(-255, 256)  # every difference of two bytes
        tables = _symbols(changes, changes / GAP_STEPS, alignment)
        index.derived[key] = [
            targets_of_differences(values, index.starts, lost, table)
            for values, lost, table in zip((index.pitches, index.gaps), (0, 1), tables, strict=True)
        ]
    query = _symbols(pitch_intervals(notes.pitches), np.log2(onset_ratios(notes.onsets)), alignment)
    intervals, ratios = index.derived[key]
    scores = smith_waterman(query[0], intervals, alignment.intervals)
    return scores + smith_waterman(query[1], ratios, alignment.ratios)


def _symbols(
    semitones: NDArray[np.number], doublings: NDArray[np.floating], alignment: Alignment
) -> list[NDArray[np.floating]]:
    features = [np.clip(semitones, -_WIDEST, _WIDEST), 2 * doublings]
    if alignment.rounded:
        features = [np.rint(feature) for feature in features]
    return [features[0] * alignment.interval_spacing, features[1] * alignment.ratio_spacing]
