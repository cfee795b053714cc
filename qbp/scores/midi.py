"""MIDI files and pretty_midi objects to parts, in seconds."""

import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qbp.errors import ScoreError
from qbp.notes import Notes
from qbp.scores import midi_events as ev
from qbp.scores.midi_events import STATUS, TICK, TRACK, A, B, C
from qbp.scores.song import Part, Score
from qbp.scores.titles import real_title
from qbp.text import decode_label

if TYPE_CHECKING:
    import pretty_midi

HEADER_WITHIN = 1024  # bytes: room for a RIFF or MacBinary wrapper
DRUM_CHANNEL = 9
_TEXT, _TRACK_NAME = 1, 3
_ONE_AFTER_ANOTHER = 2  # the type of file
_XG_ON = b"\x4c\0\0\x7e\0"
_GS_RHYTHM_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15([\0-\2])", re.DOTALL)
_GS_CHANNELS = (9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15)
_DEFAULT_TEMPO = 500_000  # microseconds a beat

Events = NDArray[np.int64]


def is_midi(start: bytes) -> bool:
    """Whether a file that begins with these bytes is MIDI."""
    return start.startswith(b"MThd") or b"MThd\0\0\0\6" in start[:HEADER_WITHIN]


def parse_midi(data: bytes, name: str, encoding: str | None = None) -> Score:
    """A part for each channel of each track, without drums. Messages call the file `name`."""
    header = data.find(b"MThd")
    if not is_midi(data) or len(data) < header + 14:
        raise ScoreError(f"{name} is not a MIDI file.")
    division = int.from_bytes(data[header + 12 : header + 14], "big")
    spans = np.array(ev.track_spans(data, header), np.int64).reshape(-1, 2)
    events = ev.read_events(np.frombuffer(data, np.uint8), spans)
    if data[header + 9] == _ONE_AFTER_ANOTHER and len(events):
        _put_in_sequence(events)
    kinds = events[:, STATUS] & 0xF0
    metas = events[events[:, STATUS] == ev.META]
    pitched = ~_drum_channels(events, data)
    notes = events[(kinds == ev.NOTE_ON) & pitched[events[:, STATUS] & 15]]
    if not len(notes):
        drums = (kinds == ev.NOTE_ON).any()
        raise ScoreError(f"{name} holds {'only drums' if drums else 'no notes'}.")

    tempos = metas[(metas[:, A] == ev.TEMPO) & (metas[:, C] - metas[:, B] >= 3)]
    times = _seconds(notes[:, [TICK, C]], tempos, data, division)
    names = {
        track: decode_label(data[start:end], encoding)
        for track, start, end in metas[metas[:, A] == _TRACK_NAME][::-1, [TRACK, B, C]].tolist()
    }
    programs = _settings(events[kinds == ev.PROGRAM], A)
    volumes = events[(kinds == ev.CONTROL) & (events[:, A] == ev.VOLUME)]
    loudest = _settings(volumes[np.argsort(-volumes[:, B], kind="stable")], B)

    parts = []
    homes = notes[:, TRACK] * 16 + (notes[:, STATUS] & 15)
    order = np.argsort(homes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(homes[order])) + 1):
        track, channel = divmod(int(homes[rows[0]]), 16)
        line = Notes(times[rows, 0], times[rows, 1] - times[rows, 0], notes[rows, A])
        program = programs.get((track, channel), programs.get(channel, 0))
        volume = loudest.get((track, channel), loudest.get(channel, 100))
        velocity = round(notes[rows, B].mean() * volume / 127)
        parts.append(Part(line, track, channel, program, names.get(track, ""), velocity))
    texts = [data[start:end] for start, end in metas[metas[:, A] == _TEXT][:40, [B, C]].tolist()]
    karaoke = [decode_label(text[2:], encoding) for text in texts if text.startswith(b"@T")]
    if title := real_title(*karaoke[:1]):
        return Score(tuple(parts), title, real_title(*karaoke[1:2]))
    # The first track's name is the song's, unless that track is one instrument among several.
    own = len(spans) == 1 or parts[0].track > 0
    return Score(tuple(parts), real_title(names.get(0, "")) if own else "")


def from_pretty_midi(midi: "pretty_midi.PrettyMIDI | pretty_midi.Instrument") -> Score:
    """A part for each instrument that is not drums."""
    parts = []
    for track, instrument in enumerate(getattr(midi, "instruments", [midi])):
        if instrument.notes and not instrument.is_drum:
            notes = Notes.from_rows((n.start, n.end - n.start, n.pitch) for n in instrument.notes)
            velocity = round(np.mean([note.velocity for note in instrument.notes]) * 100 / 127)
            parts.append(Part(notes, track, 0, int(instrument.program), instrument.name, velocity))
    return Score(tuple(parts))


def _put_in_sequence(events: Events) -> None:
    is_note = events[:, STATUS] & 0xF0 == ev.NOTE_ON
    lengths = np.zeros(events[-1, TRACK] + 2, np.int64)
    np.maximum.at(lengths, events[:, TRACK] + 1, np.where(is_note, events[:, C], events[:, TICK]))
    delays = lengths.cumsum()[events[:, TRACK]]
    events[:, TICK] += delays
    events[is_note, C] += delays[is_note]


def _drum_channels(events: Events, data: bytes) -> NDArray[np.bool_]:
    """Channel 10, and any that Roland's GS, Yamaha's XG or General MIDI 2 makes into drums."""
    drums = np.arange(16) == DRUM_CHANNEL
    messages = [data[a:b] for a, b in events[events[:, STATUS] == ev.SYSTEM_EXCLUSIVE][:, [B, C]]]
    banks = events[(events[:, STATUS] & 0xF0 == ev.CONTROL) & (events[:, A] == ev.BANK)]
    # Without XG, bank 127 is Roland's set of pitched MT-32 sounds.
    kits = (120, 127) if any(_XG_ON in message for message in messages) else (120,)
    for status, bank in banks[:, [STATUS, B]].tolist():
        drums[status & 15] = bank in kits or status & 15 == DRUM_CHANNEL
    for rhythm in filter(None, map(_GS_RHYTHM_PART.match, messages)):
        drums[_GS_CHANNELS[rhythm[1][0] & 15]] = rhythm[2][0] > 0
    return drums


def _settings(events: Events, column: int) -> dict[int | tuple[int, int], int]:
    """The first value for each channel, and for each (track, channel)."""
    values: dict[int | tuple[int, int], int] = {}
    for track, status, value in events[::-1, [TRACK, STATUS, column]].tolist():
        values[status & 15] = values[track, status & 15] = value
    return values


def _seconds(ticks: Events, tempos: Events, data: bytes, division: int) -> NDArray[np.float64]:
    if division & 0x8000:  # SMPTE: minus the frames in a second, then the ticks in a frame
        frames = 256 - (division >> 8)
        return ticks / ((29.97 if frames == 29 else frames) * max(division & 255, 1))
    tempos = tempos[np.argsort(tempos[:, TICK], kind="stable")]
    beats = [int.from_bytes(data[at : at + 3], "big") or _DEFAULT_TEMPO for at in tempos[:, B]]
    changes = np.r_[0, tempos[:, TICK]]
    rates = np.array([_DEFAULT_TEMPO, *beats]) / 1e6 / (division or 96)
    reached = np.r_[0, np.cumsum(np.diff(changes) * rates[:-1])]
    latest = np.searchsorted(changes, ticks, side="right") - 1
    return np.asarray(reached[latest] + (ticks - changes[latest]) * rates[latest])
