"""`SoundStream`: stretches of a sound that is too long to hold in memory."""

from collections import deque

import numpy as np

from qbp.audio.reading import Samples, Track
from qbp.audio.recording import Recording

MEMORY_SECONDS = 60  # a stretch may begin up to so long before the one that was asked for last


class SoundStream:
    """A track that is decoded once, as later and later stretches of it are asked for."""

    def __init__(self, track: Track, sample_rate: int) -> None:
        self.seconds = track.seconds
        self._rate = sample_rate
        self._coming = track.blocks()
        self._held: deque[Samples] = deque()
        self._first = 0  # the number of the first sample that is held
        self._end = 0  # and of the one after the last

    @classmethod
    def of(cls, recording: Recording) -> "SoundStream":
        """For sound that is in memory after all."""
        track = Track(recording.seconds, lambda: iter([recording.samples]))
        return cls(track, recording.sample_rate)

    def between(self, start: float, end: float) -> Recording:
        """The sound from `start` to `end` seconds, or to its own end, with a peak of 1."""
        first, last = round(start * self._rate), round(end * self._rate)
        while self._end < last and (block := next(self._coming, None)) is not None:
            self._held.append(block)
            self._end += len(block)
        forgotten = first - MEMORY_SECONDS * self._rate
        while self._held and self._first + len(self._held[0]) < forgotten:
            self._first += len(self._held.popleft())

        pieces = [np.zeros(0, np.float32)]
        position = self._first
        for block in self._held:
            pieces.append(block[max(first - position, 0) : max(last - position, 0)])
            position += len(block)
        return Recording.from_array(np.concatenate(pieces), self._rate)
