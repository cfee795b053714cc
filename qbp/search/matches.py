"""From a path through a melody to a `Match` that a person can read."""

import numpy as np

from qbp.match.evidence import Heard
from qbp.match.rescoring import Placing
from qbp.notes import Notes
from qbp.results import Match, Song


def describe(
    song: Song, line: Notes, heard: Heard, placing: Placing, score: float, confidence: float
) -> Match:
    """`line` begins with the piece that `placing` lies in. If the player jumped, the longest
    unbroken stretch is the one described.
    """
    melody, played, tempo = line[:1], heard.notes[:0], 1.0
    if len(placing.times):
        longest = placing.parts == np.bincount(placing.parts).argmax()
        times, numbers = placing.times[longest], placing.notes[longest].clip(max=len(line) - 1)
        melody = line[numbers[0] : numbers[-1] + 1]
        arrivals = np.flatnonzero(np.diff(numbers, prepend=-1))
        reached, written = times[arrivals], line.onsets[numbers[arrivals]]
        tempo = placing.tempo
        # One more point at each end carries the tempo past the first and last onsets.
        reached = np.r_[reached[0] - 60, reached, reached[-1] + 60]
        written = np.r_[written[0] - 60 * tempo, written, written[-1] + 60 * tempo]
        notes = heard.notes
        notes = notes[(notes.ends > times[0] + 0.03) & (notes.onsets <= times[-1])]
        onsets, ends = (np.interp(at, reached, written) for at in (notes.onsets, notes.ends))
        played = Notes(onsets, ends - onsets, notes.pitches - placing.transposition)
    return Match(
        **vars(song),
        score=score,
        confidence=confidence,
        start=float(melody.onsets.min(initial=melody.ends.max(initial=0))),
        end=float(melody.ends.max(initial=0)),
        transposition=round(placing.transposition),
        tempo_ratio=tempo,
        melody=melody,
        played=played,
    )
