"""What a MIDI file says besides its notes: names, sounds, volumes, drums and tempos."""

import re

import numpy as np
from numpy.typing import NDArray

from qbp.scores import midi_events as ev

DRUM_CHANNEL = 9
_TEXT, _TRACK_NAME = 1, 3
_XG_ON = b"\x4c\0\0\x7e\0"
_GS_RHYTHM_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15([\0-\2])", re.DOTALL)
_GS_CHANNELS = (9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15)
_DEFAULT_TEMPO = 500_000  # microseconds a beat

Home = int | tuple[int, int]  # a channel, or a track and a channel


class Setup:
    """From the rows of `read_events` that are not notes. The first name or program holds."""

    def __init__(self, events: list[list[int]], data: bytes) -> None:
        self.names: dict[int, bytes] = {}
        self.texts: list[bytes] = []
        self.programs: dict[Home, int] = {}
        self.loudest: dict[Home, int] = {}
        self._banks: dict[int, int] = {}
        self._messages: list[bytes] = []
        self._tempos: list[tuple[int, int]] = []
        for track, tick, status, a, b, c in events:
            kind, channel = status & 0xF0, status & 15
            if kind == ev.CONTROL and a == ev.VOLUME:
                for home in (channel, (track, channel)):
                    if b > self.loudest.get(home, -1):
                        self.loudest[home] = b
            elif kind == ev.CONTROL:
                self._banks[channel] = b
            elif kind == ev.PROGRAM:
                self.programs.setdefault(channel, a)
                self.programs.setdefault((track, channel), a)
            elif status == ev.SYSTEM_EXCLUSIVE:
                self._messages.append(data[b:c])
            elif a == _TEXT:
                self.texts.append(data[b:c])
            elif a == _TRACK_NAME:
                self.names.setdefault(track, data[b:c])
            elif a == ev.TEMPO and c - b >= 3:
                self._tempos.append((tick, int.from_bytes(data[b : b + 3]) or _DEFAULT_TEMPO))

    def drums(self) -> int:
        """A bit for channel 10, and for any that GS, XG or General MIDI 2 makes into drums."""
        # Without Yamaha's XG, bank 127 is Roland's set of pitched MT-32 sounds.
        kits = (120, 127) if any(_XG_ON in message for message in self._messages) else (120,)
        drums = {channel: bank in kits for channel, bank in self._banks.items()}
        drums[DRUM_CHANNEL] = True
        for rhythm in filter(None, map(_GS_RHYTHM_PART.match, self._messages)):
            drums[_GS_CHANNELS[rhythm[1][0] & 15]] = rhythm[2][0] > 0
        return sum(is_drums << channel for channel, is_drums in drums.items())

    def clock(self, division: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The ticks at which the tempo changes, and the seconds in a tick from each."""
        if division & 0x8000:  # SMPTE: minus the frames in a second, then the ticks in a frame
            frames = 256 - (division >> 8)
            ticks = (29.97 if frames == 29 else frames) * max(division & 255, 1)
            return np.zeros(1, np.int64), np.array([1 / ticks])
        tempos = [(0, _DEFAULT_TEMPO), *sorted(self._tempos, key=lambda tempo: tempo[0])]
        rates = [beat / 1e6 / (division or 96) for _, beat in tempos]
        return np.array([tick for tick, _ in tempos], np.int64), np.array(rates)
