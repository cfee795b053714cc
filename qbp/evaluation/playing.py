"""From a melody to the notes that a test query plays."""

import numpy as np
from numpy.random import Generator

from qbp.notes import Notes

LEAD_IN = 0.3  # s before the first note
_LONGEST_REST = 3.0  # s: an excerpt does not run across an instrumental break


def excerpt(melody: Notes, seconds: float, rng: Generator) -> Notes:
    """About `seconds` from a random note on, with no long break in it if that can be had."""
    lasts = np.searchsorted(melody.onsets, melody.onsets + seconds) - 1
    breaks = np.r_[0, np.cumsum(melody.onsets[1:] - melody.ends[:-1] > _LONGEST_REST)]
    whole = melody.onsets + seconds <= melody.ends[lasts] + min(_LONGEST_REST, seconds / 5)
    firsts = np.flatnonzero(whole & (breaks[lasts] == breaks))
    firsts = firsts if len(firsts) else np.flatnonzero(whole)
    first = int(rng.choice(firsts)) if len(firsts) else 0
    cut = melody[first : lasts[first] + 1]
    onsets = cut.onsets - cut.onsets[0]
    return Notes(onsets + LEAD_IN, np.minimum(cut.durations, seconds + 0.3 - onsets), cut.pitches)


def distort(notes: Notes, share: float = 1 / 6) -> Notes:
    """As published: every sixth note is in turn deleted, raised, lowered, or followed by an extra.

    Raising and lowering are by a semitone. The extra note, a tone higher, takes half the time.

    >>> distort(Notes(range(4), [1] * 4, [60] * 4), share=1)
    <Notes: 4 in 4.0 s, C#4 B3 C4 D4>
    """
    rows, mistakes = [], 0
    for number, (onset, duration, pitch) in enumerate(notes, 1):
        if number * share + 1e-9 < mistakes + 1:
            rows.append((onset, duration, pitch))
            continue
        half = duration / 2
        rows += [
            [],
            [(onset, duration, pitch + 1)],
            [(onset, duration, pitch - 1)],
            [(onset, half, pitch), (onset + half, half, pitch + 2)],
        ][mistakes % 4]
        mistakes += 1
    return Notes.from_rows(rows)


def humanise(notes: Notes, rng: Generator) -> Notes:
    """At 0.8 to 1.25 times the tempo, drifting by about 8%, with each onset about 15 ms off."""
    clock = np.arange(0, notes.ends.max(initial=0) + 4, 2.0)
    paces = np.exp(rng.uniform(-0.22, 0.22) + rng.normal(0, 0.08, len(clock) - 1))
    played = np.r_[0, np.cumsum(2 * paces)]
    onsets, ends = np.interp(notes.onsets, clock, played), np.interp(notes.ends, clock, played)
    slack = np.minimum(np.diff(onsets, prepend=0), np.diff(onsets, append=np.inf)) / 3
    early = np.clip(rng.normal(0, 0.015, len(notes)), -slack, slack)
    return Notes(onsets - early, (ends - onsets) * rng.uniform(0.85, 1, len(notes)), notes.pitches)


def into_range(notes: Notes, centre: float, rng: Generator | None = None) -> Notes:
    """Moved by octaves to lie around `centre`. With `rng`, also into another key and tuning."""
    pitches = notes.pitches
    if rng:
        pitches = pitches + rng.integers(1, 12) + rng.uniform(-0.4, 0.4)
    middle = np.median(pitches) if len(pitches) else centre
    return Notes(notes.onsets, notes.durations, pitches + 12 * np.rint((centre - middle) / 12))
