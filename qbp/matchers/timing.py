"""Moving played notes onto a song's own clock, so that they can be drawn over it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qbp.notes import Notes

_FAR = 60  # s: further from the path than any played note that is kept can reach


@dataclass(frozen=True, eq=False)
class TimeMap:
    """Moments of the query, in seconds, and the moments of the song that they correspond to."""

    played: NDArray[np.floating]
    written: NDArray[np.floating]
    tempo_ratio: float

    def moved(self, notes: Notes, transposition: float) -> Notes:
        """The notes in the song's own time and key."""
        # One more point at each end carries the tempo past the first and the last moment.
        far_in_song = _FAR * self.tempo_ratio
        played = np.r_[self.played[0] - _FAR, self.played, self.played[-1] + _FAR]
        written = np.r_[self.written[0] - far_in_song, self.written, self.written[-1] + far_in_song]
        onsets = np.interp(notes.onsets, played, written)
        ends = np.interp(notes.ends, played, written)
        return Notes(onsets, ends - onsets, notes.pitches - transposition)
