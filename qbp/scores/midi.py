"""MIDI files and pretty_midi objects to parts, in seconds."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qbp.errors import ScoreError
from qbp.kernels.compiling import inner_kernel, kernel
from qbp.notes import Notes, sorted_notes
from qbp.scores import midi_events as ev
from qbp.scores.midi_events import STATUS, TICK, TRACK, A, B, C
from qbp.scores.midi_setup import Setup
from qbp.scores.song import Part, Score
from qbp.scores.titles import real_title
from qbp.text import decode_label

if TYPE_CHECKING:
    import pretty_midi

HEADER_WITHIN = 1024  # bytes: room for a RIFF or MacBinary wrapper
_ONE_AFTER_ANOTHER = 2  # the type of file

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
    is_note = events[:, STATUS] & 0xF0 == ev.NOTE_ON
    setup = Setup(events[~is_note].tolist(), data)
    notes, homes = _gather_notes(events, setup.drums(), *setup.clock(division))
    if not len(homes):
        raise ScoreError(f"{name} holds {'only drums' if is_note.any() else 'no notes'}.")

    names = {track: decode_label(text, encoding) for track, text in setup.names.items()}
    parts = []
    for track, channel, first, last, velocities in homes.tolist():
        line, home = sorted_notes(notes[:, first:last].copy()), (track, channel)
        program = setup.programs.get(home, setup.programs.get(channel, 0))
        volume = setup.loudest.get(home, setup.loudest.get(channel, 100))
        velocity = round(velocities / len(line) * volume / 127)
        parts.append(Part(line, track, channel, program, names.get(track, ""), velocity))
    karaoke = [decode_label(text[2:], encoding) for text in setup.texts[:40] if text[:2] == b"@T"]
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


@kernel
def _gather_notes(
    events: Events, drums: int, changes: Events, rates: NDArray[np.float64]
) -> tuple[NDArray[np.float64], Events]:
    """Onsets, durations and pitches, part by part; and each part's track, channel, first and last
    column, and sum of velocities. From each of `changes`, a tick lasts the next of `rates`.
    """
    reached = np.zeros(len(changes))
    for n in range(1, len(changes)):
        reached[n] = reached[n - 1] + (changes[n] - changes[n - 1]) * rates[n - 1]
    notes, homes = np.empty((3, len(events))), np.empty((len(events), 5), np.int64)
    start = count = parts = 0
    while start < len(events):
        track, end, channels = events[start, TRACK], start, 0
        while end < len(events) and events[end, TRACK] == track:
            if events[end, STATUS] & 0xF0 == ev.NOTE_ON:
                channels |= 1 << (events[end, STATUS] & 15)
            end += 1
        for channel in range(16):
            if (channels & ~drums) >> channel & 1:
                first, velocities, on = count, 0, 0
                for row in range(start, end):
                    if events[row, STATUS] == ev.NOTE_ON + channel:
                        tick, last = events[row, TICK], events[row, C]
                        on = _latest(changes, tick, on)
                        off = _latest(changes, last, on)
                        onset = reached[on] + (tick - changes[on]) * rates[on]
                        notes[0, count], notes[2, count] = onset, events[row, A]
                        notes[1, count] = reached[off] + (last - changes[off]) * rates[off] - onset
                        count, velocities = count + 1, velocities + events[row, B]
                for column, value in enumerate((track, channel, first, count, velocities)):
                    homes[parts, column] = value
                parts += 1
        start = end
    return notes, homes[:parts]


@inner_kernel
def _latest(changes: Events, tick: int, low: int) -> int:
    """The last change that is not after `tick`, from `low` on."""
    high = len(changes)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if changes[middle] <= tick else (low, middle)
    return low
