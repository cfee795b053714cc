"""What a MIDI file says besides its notes: names, programs, volumes, drums and tempos.

Tracks, channels and programs count from 0. GS and XG are Roland's and Yamaha's extensions of
General MIDI, and each has its own way to turn a channel into drums.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.scores import midi_events as ev

DRUM_CHANNEL = 9  # musicians count from 1, and call it channel 10
DEFAULT_VOLUME = 100  # out of 127, for a channel that sets none
_DEFAULT_TEMPO = 500_000  # microseconds in a beat, which makes 120 beats a minute
_DEFAULT_TICKS_PER_BEAT = 96  # for a file whose header says 0
_TEMPO_BYTES = 3
_SMPTE_BIT = 0x8000  # set in the division of a file that is timed in frames and not in beats

_GM2_DRUM_BANK = 120
_XG_DRUM_BANK = 127
_XG_SYSTEM_ON = b"\x4c\0\0\x7e\0"
_GS_USE_FOR_RHYTHM = re.compile(
    rb"\x41.\x42\x12\x40(?P<block>[\x10-\x1f])\x15(?P<drum_map>[\0-\2])", re.DOTALL
)
_CHANNEL_OF_GS_BLOCK = (9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15)


class TempoMap(NamedTuple):
    """The tempos of a file, as two arrays shaped (tempos,)."""

    ticks: NDArray[np.int64]  # when each tempo begins, rising from 0
    seconds_per_tick: NDArray[np.float64]


class _TempoChange(NamedTuple):
    tick: int
    microseconds_per_beat: int


class Setup:
    """The settings of one file, gathered from its events that are not notes.

    A track may rely on settings that another track made for its channel. So programs and volumes
    are kept both for each part, by track and channel, and for each channel as a whole.

    Args:
        events: The rows of `read_events` that are not notes, as lists.
        data: The whole file, into which those rows point.

    Attributes:
        track_names: The first name of each track that has one, not yet decoded.
        texts: Every text event, in the order of the file, not yet decoded.
    """

    def __init__(self, events: list[list[int]], data: bytes) -> None:
        self.track_names: dict[int, bytes] = {}
        self.texts: list[bytes] = []
        self._part_programs: dict[tuple[int, int], int] = {}
        self._channel_programs: dict[int, int] = {}
        self._part_volumes: dict[tuple[int, int], int] = {}
        self._channel_volumes: dict[int, int] = {}
        self._channel_banks: dict[int, int] = {}
        self._system_exclusives: list[bytes] = []
        self._tempo_changes: list[_TempoChange] = []

        for event in events:
            status = event[ev.STATUS]
            if status == ev.META:
                self._read_meta_event(event, data)
            elif status < ev.SYSTEM:
                self._read_channel_event(event, status)
            elif status == ev.SYSTEM_EXCLUSIVE:
                self._system_exclusives.append(data[event[ev.DATA_START] : event[ev.DATA_END]])

    def program(self, track: int, channel: int) -> int:
        """The first General MIDI program that is set for a part."""
        return self._part_programs.get((track, channel), self._channel_programs.get(channel, 0))

    def volume(self, track: int, channel: int) -> int:
        """The highest volume that is set for a part, from 0 to 127."""
        channel_volume = self._channel_volumes.get(channel, DEFAULT_VOLUME)
        return self._part_volumes.get((track, channel), channel_volume)

    def drum_channels(self) -> int:
        """A mask in which bit `n` is set if channel `n` plays drums."""
        drum_banks = [_GM2_DRUM_BANK]
        # Without XG, its drum bank is Roland's set of pitched MT-32 sounds.
        if any(_XG_SYSTEM_ON in message for message in self._system_exclusives):
            drum_banks.append(_XG_DRUM_BANK)
        plays_drums = {channel: bank in drum_banks for channel, bank in self._channel_banks.items()}
        plays_drums[DRUM_CHANNEL] = True

        for message in self._system_exclusives:
            if rhythm := _GS_USE_FOR_RHYTHM.match(message):
                channel = _CHANNEL_OF_GS_BLOCK[ord(rhythm["block"]) & 0x0F]
                plays_drums[channel] = ord(rhythm["drum_map"]) > 0
        return sum(is_drums << channel for channel, is_drums in plays_drums.items())

    def tempo_map(self, division: int) -> TempoMap:
        """The file's tempos. `division` is the field of its header that says what a tick is."""
        if division & _SMPTE_BIT:
            return _smpte_tempo_map(division)
        ticks_per_beat = division or _DEFAULT_TICKS_PER_BEAT
        changes = [_TempoChange(0, _DEFAULT_TEMPO)]
        changes += sorted(self._tempo_changes, key=lambda change: change.tick)
        ticks = [change.tick for change in changes]
        seconds = [change.microseconds_per_beat / 1e6 / ticks_per_beat for change in changes]
        return TempoMap(np.array(ticks, np.int64), np.array(seconds))

    def _read_channel_event(self, event: list[int], status: int) -> None:
        channel = status & ev.CHANNEL_BITS
        part = (event[ev.TRACK], channel)
        if status & ev.KIND_BITS == ev.PROGRAM_CHANGE:
            self._part_programs.setdefault(part, event[ev.PROGRAM])
            self._channel_programs.setdefault(channel, event[ev.PROGRAM])
        elif event[ev.CONTROLLER] == ev.VOLUME:
            volume = event[ev.CONTROL_VALUE]
            if volume > self._part_volumes.get(part, -1):
                self._part_volumes[part] = volume
                self._channel_volumes[channel] = max(volume, self._channel_volumes.get(channel, 0))
        else:  # the only other controller that has rows is the bank
            self._channel_banks[channel] = event[ev.CONTROL_VALUE]

    def _read_meta_event(self, event: list[int], data: bytes) -> None:
        meta_type = event[ev.META_TYPE]
        start, end = event[ev.DATA_START], event[ev.DATA_END]
        if meta_type == ev.TEXT:
            self.texts.append(data[start:end])
        elif meta_type == ev.TRACK_NAME:
            self.track_names.setdefault(event[ev.TRACK], data[start:end])
        elif meta_type == ev.TEMPO and end - start >= _TEMPO_BYTES:
            tempo = int.from_bytes(data[start : start + _TEMPO_BYTES]) or _DEFAULT_TEMPO
            self._tempo_changes.append(_TempoChange(event[ev.TICK], tempo))


def _smpte_tempo_map(division: int) -> TempoMap:
    """The high byte is minus the frames in a second, and the low byte is the ticks in a frame."""
    frames_per_second: float = 256 - (division >> 8)
    if frames_per_second == 29:  # which stands for the drop-frame rate of NTSC video
        frames_per_second = 29.97
    ticks_per_frame = max(division & 0xFF, 1)
    ticks_per_second = frames_per_second * ticks_per_frame
    return TempoMap(np.zeros(1, np.int64), np.array([1 / ticks_per_second]))
