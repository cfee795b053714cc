"""Written bars to the notes that are played: repeats, endings, da capos and ties."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from qbp.errors import ScoreError
from qbp.notes import Notes

MOST_PASSES = 4  # of one repeat: more would add no new melody
MOST_NOTES = 2_000_000  # in one part


@dataclass(slots=True)
class Written:
    """A note, in quarter notes from the start of its bar. A `tied` one runs on into the next."""

    start: float
    length: float
    pitch: int
    tied: bool = False


@dataclass(slots=True)
class Bar:
    """A bar of one part. `quarter` is the length of a quarter note in seconds."""

    notes: list[Written] = field(default_factory=list)
    length: float = 0.0
    quarter: float = 0.5
    opens: bool = False  # a repeat begins here
    passes: int = 1  # more than one: a repeat ends here
    endings: frozenset[int] = frozenset()  # played on these passes only
    marks: set[str] = field(default_factory=set)  # segno, coda, tocoda, fine, dacapo, dalsegno


def playing_order(bars: Sequence[Bar]) -> Iterator[int]:
    """The bars' numbers as they are played. Repeats are not taken again after a da capo.

    >>> first, second = Bar(passes=2, endings=frozenset([1])), Bar(endings=frozenset([2]))
    >>> list(playing_order([Bar(), first, second, Bar(), Bar(passes=2)]))
    [0, 1, 0, 2, 3, 4, 3, 4]
    """
    places = {mark: number for number, bar in reversed(list(enumerate(bars))) for mark in bar.marks}
    at, start, turn, returned, at_coda = 0, 0, 1, False, False
    while at < len(bars):
        bar = bars[at]
        before = bars[at - 1].endings
        if at > start and (bar.opens or (before and min(bar.endings, default=0) < min(before))):
            start, turn = at, 1
        straight = returned and not at_coda
        if bar.endings and (_sends_back(bars, at) if straight else turn not in bar.endings):
            at += 1
            continue
        yield at
        # An ending that closes with a repeat sign sends back if it is a first, or if more follow.
        more = bar.endings and at + 1 < len(bars) and turn + 1 in bars[at + 1].endings | bar.endings
        if bar.passes > 1 and not straight and turn < MOST_PASSES and (more or turn < bar.passes):
            at, turn = start, turn + 1
        elif returned and "fine" in bar.marks:
            return
        elif straight and "tocoda" in bar.marks and places.get("coda", 0) > at:
            at = start = places["coda"]
            turn, at_coda = 1, True
        elif not returned and bar.marks & {"dacapo", "dalsegno"}:
            at = start = places.get("segno", 0) if "dalsegno" in bar.marks else 0
            turn, returned = 1, True
        else:
            at += 1
            if bar.passes > 1:
                start, turn = at, 1


def _sends_back(bars: Sequence[Bar], at: int) -> bool:
    """Whether the ending that this bar is in closes with a repeat sign."""
    return any(bar.passes > 1 for bar in bars[at : at + 16] if bar.endings == bars[at].endings)


def perform(bars: Sequence[Bar], order: Sequence[int], name: str) -> Notes:
    """The notes of the bars in `order`, in seconds, with ties joined."""
    rows: list[list[float]] = []
    ties: dict[int, list[float]] = {}
    time = 0.0
    for bar in (bars[number] for number in order if number < len(bars)):
        for note in bar.notes:
            onset, length = time + note.start * bar.quarter, note.length * bar.quarter
            row = ties.pop(note.pitch, None)
            if row and abs(row[0] + row[1] - onset) < 0.01:
                row[1] += length
            else:
                rows.append(row := [onset, length, note.pitch])
            if note.tied:
                ties[note.pitch] = row
        time += bar.length * bar.quarter
        if len(rows) > MOST_NOTES:
            raise ScoreError(f"{name} has a part of over {MOST_NOTES:,} notes, which is the limit.")
    return Notes.from_rows((a, b, pitch) for a, b, pitch in rows if b > 0 and 0 <= pitch <= 127)
