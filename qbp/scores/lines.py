"""From a whole arrangement to the few lines that someone might play."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.notes import Notes
from qbp.scores.song import Part
from qbp.scores.tunefulness import VARIETY, traits, tunefulness
from qbp.scores.voices import CHORD_SECONDS, together, top_line

FEWEST_NOTES = 5
TUNES, RIFFS = 4, 2  # more finds a few more tunes, and slows every search
HOPELESS = -6.0  # log-odds of being the tune, below which a part has no share in a relay
_NEWS = 0.15  # the share of its notes that a line must add to any one that is kept
_REST = 0.25  # s: a line is silent this long after a note

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Line:
    """One note at a time. `part` is its number, or `None` if it is drawn from several."""

    notes: Notes
    part: int | None


def choose_lines(parts: Sequence[Part]) -> list[Line]:
    """The likeliest tunes, best first; the tune as it passes between parts; and riffs."""
    lines = [Line(top_line(part.notes), number) for number, part in enumerate(parts)]
    usable = [
        (p, line) for p, line in zip(parts, lines, strict=True) if len(line.notes) >= FEWEST_NOTES
    ]
    if len(parts) == 1 or not usable:
        return [line for _, line in usable]
    lines = [line for _, line in usable]
    rows = traits([part for part, _ in usable], [line.notes for line in lines])
    odds = tunefulness(rows)
    ranked = np.argsort(-odds, kind="stable")

    kept: list[Line] = []
    _keep(kept, [lines[i] for i in ranked], TUNES)
    likely = [lines[i].notes for i in ranked[:32] if odds[i] > HOPELESS]
    if (relay := _relay(likely)) is not likely[0]:
        _keep_if_joined(kept, relay)
    chords = len(lines[ranked[0]].notes) < 0.95 * len(usable[ranked[0]][0].notes)
    if chords and len({part.program for part in parts}) == 1:  # two hands that share the tune
        _keep_if_joined(kept, top_line(together(*(part.notes for part in parts))))
    riffs = [
        _riffiness(part, line.notes, row[VARIETY])
        for (part, line), row in zip(usable, rows, strict=True)
    ]
    _keep(kept, [lines[i] for i in np.argsort(riffs)[::-1] if riffs[i] > 0], RIFFS)
    return kept


def lines_of_track(parts: Sequence[Part], track: int, channel: int | None) -> list[Line]:
    """Every line of the track that the user chose, or of one of its channels."""
    lines = [
        Line(top_line(part.notes), number)
        for number, part in enumerate(parts)
        if part.track == track and channel in (None, part.channel)
    ]
    return [line for line in lines if len(line.notes) >= FEWEST_NOTES]


def _keep(kept: list[Line], candidates: list[Line], count: int) -> None:
    """Add up to `count` that do not just double a kept one."""
    room = len(kept) + count
    for line in candidates[: 8 * count]:
        news = (np.count_nonzero(_unshared(line.notes, k.notes)) / len(line.notes) for k in kept)
        if len(kept) < room and all(share > _NEWS for share in news):
            kept.append(line)


def _keep_if_joined(kept: list[Line], notes: Notes) -> None:
    """Add a line drawn from several parts, unless searching the kept ones is as good."""
    lacking = np.array([_unshared(notes, line.notes) for line in kept])
    running_on = notes.onsets[1:] - notes.ends[:-1] < 1.5
    broken = (lacking[:, 1:] | lacking[:, :-1]).all(axis=0) & running_on
    if broken.any() and lacking.sum(axis=1).min() >= 2 * FEWEST_NOTES:
        kept.append(Line(notes, None))


def _unshared(notes: Notes, other: Notes) -> NDArray[np.bool_]:
    """Which notes the other line does not play at that moment, in any octave."""
    return _lacking(notes.onsets, notes.pitches, other.onsets, other.pitches)


@kernel
def _lacking(
    onsets: Floats, pitches: Floats, other_onsets: Floats, other_pitches: Floats
) -> NDArray[np.bool_]:
    lacking, near = np.empty(len(onsets), np.bool_), 0
    for n in range(len(onsets)):
        while near < len(other_onsets) - 1 and other_onsets[near] < onsets[n] - CHORD_SECONDS:
            near += 1
        apart = abs(other_onsets[near] - onsets[n]) > CHORD_SECONDS
        lacking[n] = apart or int(other_pitches[near] - pitches[n]) % 12 != 0
    return lacking


def _relay(lines: list[Notes]) -> Notes:
    """The first line, with its rests filled by those that mostly play only while it rests."""
    relay = lines[0]
    for line in lines[1:]:
        before = relay.onsets.searchsorted(line.onsets + CHORD_SECONDS) - 1
        ended = np.append(relay.ends, -np.inf)[before]
        following = np.append(relay.onsets, np.inf)[before + 1]
        free = (ended - 0.06 < line.onsets) & (following - ended > _REST)
        if np.count_nonzero(free) > 0.7 * len(line):
            relay = top_line(together(relay, line[free]))
    return relay


def _riffiness(part: Part, line: Notes, variety: float) -> float:
    """A riff moves, comes round again and again, comes early, and is loud. Zero is none."""
    moving = np.count_nonzero(line.pitches[1:] != line.pitches[:-1]) / (len(line) - 1)
    slow = np.count_nonzero(line.onsets[1:] - line.onsets[:-1] > 0.8) / (len(line) - 1)
    if len(line) < 16 or moving < 0.45 or slow > 0.5 or len(set(line.pitches.tolist())) < 3:
        return 0.0
    early = 1 / (1 + line.onsets[0] / 15)
    single = (len(line) / len(part.notes)) ** 0.5
    return float(part.velocity * moving * early * single * (1.2 - variety))
