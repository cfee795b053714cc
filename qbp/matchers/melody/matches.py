"""From a passage's fit to a line, to a `Match` that a person can read."""

import numpy as np
from numpy.typing import NDArray

from qbp.matchers.melody.fine_warp import Fit
from qbp.notes import Notes
from qbp.results import Match, Song

_FAR = 60  # s: further from the path than any played note that is kept can reach
_LEAST_OVERLAP = 0.03  # s of a played note that must lie after the path's start


def match_of(
    song: Song, line: Notes, played: Notes, fit: Fit, score: float, confidence: float
) -> Match:
    """If the player jumped about, the match describes the longest unbroken stretch.

    `line` begins with the first note of the chunk that `fit` is in. `played` is the passage.
    """
    melody, moved, tempo_ratio = line[:1], played[:0], 1.0
    if len(fit.times):
        in_longest = fit.stretches == np.bincount(fit.stretches).argmax()
        times = fit.times[in_longest]
        notes = fit.notes[in_longest].clip(max=len(line) - 1)
        melody = line[notes[0] : notes[-1] + 1]
        moved = _moved_onto_song(played, times, line.onsets[notes], fit)
        tempo_ratio = fit.tempo_ratio
    end = float(melody.ends.max(initial=0))
    return Match(
        **vars(song),
        score=score,
        confidence=confidence,
        start=float(melody.onsets.min(initial=end)),
        end=end,
        transposition=round(fit.transposition),
        tempo_ratio=tempo_ratio,
        melody=melody,
        played=moved,
    )


def _moved_onto_song(
    played: Notes, times: NDArray[np.floating], written_onsets: NDArray[np.float64], fit: Fit
) -> Notes:
    """The notes that were played during `times`, in the song's own time and key.

    At each of `times`, the path is on a note that begins at that one of `written_onsets`.
    """
    arrivals = np.flatnonzero(np.diff(written_onsets, prepend=-1))
    played_clock, song_clock = times[arrivals], written_onsets[arrivals]
    # One more point at each end carries the tempo past the first and the last onset.
    far_in_song = _FAR * fit.tempo_ratio
    played_clock = np.r_[played_clock[0] - _FAR, played_clock, played_clock[-1] + _FAR]
    song_clock = np.r_[song_clock[0] - far_in_song, song_clock, song_clock[-1] + far_in_song]

    during = played[(played.ends > times[0] + _LEAST_OVERLAP) & (played.onsets <= times[-1])]
    onsets = np.interp(during.onsets, played_clock, song_clock)
    ends = np.interp(during.ends, played_clock, song_clock)
    return Notes(onsets, ends - onsets, during.pitches - fit.transposition)
