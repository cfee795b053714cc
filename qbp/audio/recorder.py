"""`Recorder`: keeping a performance that comes block by block."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qbp.audio.recording import LONGEST_SECONDS, MOST_CHANNELS, Recording
from qbp.errors import AudioError, OptionError
from qbp.notes import Notes

SILENCE_DB = -90.0


class Recorder:
    """Keeps up to `limit` seconds of samples at `sample_rate`, or with no rate, of notes.

    Attributes:
        seconds: How much it has been given, in seconds.
        level: The latest block's peak, in dB relative to full scale.
    """

    def __init__(self, sample_rate: float | None, limit: float) -> None:
        if not isinstance(limit, int | float | np.number) or not 0 < limit <= LONGEST_SECONDS:
            raise OptionError(f"seconds must be above 0 and at most {LONGEST_SECONDS:,}.")
        if sample_rate is not None:
            Recording.from_array([], sample_rate)
        self.limit = limit
        self.seconds = 0.0
        self.level = SILENCE_DB
        self._rate = sample_rate
        self._blocks: list[NDArray[np.float32]] = []
        self._frame_count = 0
        self._notes = Notes([], [], [])

    @property
    def done(self) -> bool:
        """Whether the time is up."""
        return self.seconds >= self.limit

    @property
    def take(self) -> Recording | Notes:
        """All that it has been given."""
        if self._rate is None:
            return self._notes
        return Recording.from_array(
            np.concatenate(self._blocks or [np.zeros(0, np.float32)]), self._rate
        )

    def feed(self, samples: ArrayLike) -> bool:
        """Add a block, as for `Listener.feed`. Returns whether any of it was kept."""
        if self._rate is None:
            raise OptionError("Samples need their rate. Pass it as in Listener(44100).")
        block = _as_block(samples)
        if not block.size:
            return False
        if self._blocks and block.shape[1] != self._blocks[0].shape[1]:
            raise AudioError("Every block must have as many channels as the first.")
        room = math.ceil(self.limit * self._rate) - self._frame_count
        if room:
            self._blocks.append(block[:room])
            self._frame_count += len(self._blocks[-1])
        peak = float(np.abs(block).max(initial=0, where=np.isfinite(block)))
        self.level = 20 * math.log10(max(peak, 10 ** (SILENCE_DB / 20)))
        self.seconds = self._frame_count / self._rate
        return room > 0

    def feed_notes(self, notes: Notes, seconds: float) -> bool:
        """Take all the notes so far, as for `Listener.feed_notes`. Returns whether any is new."""
        if self._rate is not None:
            raise OptionError("This listener takes samples. Make one with no rate for notes.")
        is_new = len(notes) != len(self._notes)
        self._notes = notes
        self.seconds = seconds
        return is_new


def _as_block(samples: ArrayLike) -> NDArray[np.float32]:
    try:
        block = np.asarray(samples)
    except ValueError:
        block = np.zeros(())
    block = block[:, None] if block.ndim == 1 else block
    if block.dtype.kind not in "iuf" or block.ndim != 2 or block.shape[1] > MOST_CHANNELS:
        raise AudioError("A block must be real numbers, shaped (frames,) or (frames, channels).")
    if block.dtype.kind == "f":
        return block.astype(np.float32)
    full_scale = 2.0 ** (8 * block.itemsize - 1)
    offset = 1 if block.dtype.kind == "u" else 0
    return (block / full_scale - offset).astype(np.float32)
