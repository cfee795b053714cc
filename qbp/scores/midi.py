"""Reading MIDI files and pretty_midi objects into parts, with times in seconds.

A *part* is the notes of one channel of one track. `midi_events` turns a file's bytes into a table
of events, timed in ticks, and `midi_setup` reads the events that are not notes. This module puts
the two together.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.errors import ScoreError
from qbp.kernels.compiling import inner_kernel, kernel
from qbp.notes import DURATION_ROW, ONSET_ROW, PITCH_ROW, Notes, sorted_notes
from qbp.scores import midi_events as ev
from qbp.scores.midi_events import END_TICK, PITCH, STATUS, TICK, TRACK, VELOCITY, Events
from qbp.scores.midi_setup import DEFAULT_VOLUME, Setup
from qbp.scores.song import Part, Score
from qbp.scores.titles import real_title
from qbp.text import decode_label

if TYPE_CHECKING:
    import pretty_midi

HEADER_WITHIN = 1024  # bytes, which leaves room for a RIFF or MacBinary wrapper
_FILE_TYPE_OFFSET = 9  # bytes into the header
_DIVISION_OFFSET = 12  # bytes into the header
_SEQUENTIAL_TRACKS = 2  # the type of file whose tracks play one after another
_FULL_VOLUME = 127
_KARAOKE_HEADING = b"@T"  # begins the text events that give the title, and then the artist
_KARAOKE_HEADINGS_WITHIN = 40  # text events; the lyrics come after them


class _PartSummary(NamedTuple):
    """One part that `_gather_notes` found, whose notes are the columns `start:end` of its table."""

    track: int
    channel: int
    start: int
    end: int
    velocity_sum: int


_SUMMARY_FIELDS = len(_PartSummary._fields)


def is_midi(start: bytes) -> bool:
    """Whether a file that begins with these bytes is MIDI."""
    return start.startswith(b"MThd") or b"MThd\0\0\0\6" in start[:HEADER_WITHIN]


def parse_midi(data: bytes, name: str, encoding: str | None = None) -> Score:
    """Read a MIDI file into a part for each channel of each track, leaving out drums.

    Args:
        data: The whole file.
        name: What error messages call the file.
        encoding: The encoding of names that are not Unicode. By default it is guessed.

    Raises:
        ScoreError: If the file is not MIDI, or has no pitched notes.
    """
    header = data.find(b"MThd")
    if not is_midi(data) or len(data) < header + ev.HEADER_BYTES:
        raise ScoreError(f"{name} is not a MIDI file.")
    file_type = data[header + _FILE_TYPE_OFFSET]
    division = int.from_bytes(data[header + _DIVISION_OFFSET : header + ev.HEADER_BYTES], "big")

    spans = np.array(ev.track_spans(data, header), np.int64).reshape(-1, 2)
    events = ev.read_events(np.frombuffer(data, np.uint8), spans)
    is_note = events[:, STATUS] & ev.KIND_BITS == ev.NOTE_ON
    if file_type == _SEQUENTIAL_TRACKS and len(events):
        _put_tracks_in_sequence(events, is_note)
    setup = Setup(events[~is_note].tolist(), data)

    track_names = {track: decode_label(text, encoding) for track, text in setup.track_names.items()}
    parts = _pitched_parts(events, setup, division, track_names)
    if not parts:
        content = "only drums" if is_note.any() else "no notes"
        raise ScoreError(f"{name} holds {content}.")

    headings = _karaoke_headings(setup.texts, encoding)
    if title := real_title(*headings[:1]):
        return Score(parts, title, artist=real_title(*headings[1:2]))
    # The first track's name is the song's, unless that track is one instrument among several.
    if len(spans) == 1 or parts[0].track > 0:
        return Score(parts, real_title(track_names.get(0, "")))
    return Score(parts)


def from_pretty_midi(midi: "pretty_midi.PrettyMIDI | pretty_midi.Instrument") -> Score:
    """Make a score with a part for each instrument that has notes and is not drums."""
    parts = []
    for track, instrument in enumerate(getattr(midi, "instruments", [midi])):
        if not instrument.notes or instrument.is_drum:
            continue
        rows = ((note.start, note.end - note.start, note.pitch) for note in instrument.notes)
        mean_velocity = np.mean([note.velocity for note in instrument.notes])
        part = Part(
            Notes.from_rows(rows),
            track=track,
            program=int(instrument.program),
            name=instrument.name,
            velocity=round(mean_velocity * DEFAULT_VOLUME / _FULL_VOLUME),
        )
        parts.append(part)
    return Score(tuple(parts))


def _put_tracks_in_sequence(events: Events, is_note: NDArray[np.bool_]) -> None:
    """Delay each track, in place, until the tracks before it have ended."""
    tracks = events[:, TRACK]
    last_ticks = np.where(is_note, events[:, END_TICK], events[:, TICK])
    # Each track's length is put one place on, so that the running sum is each track's start.
    lengths = np.zeros(tracks[-1] + 2, np.int64)
    np.maximum.at(lengths, tracks + 1, last_ticks)
    delays = lengths.cumsum()[tracks]
    events[:, TICK] += delays
    events[is_note, END_TICK] += delays[is_note]


def _pitched_parts(
    events: Events, setup: Setup, division: int, track_names: dict[int, str]
) -> tuple[Part, ...]:
    """The parts that are not drums, in order of track and then of channel."""
    tempos = setup.tempo_map(division)
    drums = setup.drum_channels()
    table, summaries = _gather_notes(events, drums, tempos.ticks, tempos.seconds_per_tick)
    parts = []
    for track, channel, start, end, velocity_sum in summaries.tolist():
        notes = sorted_notes(table[:, start:end].copy())
        mean_velocity = velocity_sum / (end - start)
        velocity = round(mean_velocity * setup.volume(track, channel) / _FULL_VOLUME)
        program = setup.program(track, channel)
        parts.append(Part(notes, track, channel, program, track_names.get(track, ""), velocity))
    return tuple(parts)


def _karaoke_headings(texts: list[bytes], encoding: str | None) -> list[str]:
    """The lines that a karaoke file shows before its lyrics."""
    return [
        decode_label(text.removeprefix(_KARAOKE_HEADING), encoding)
        for text in texts[:_KARAOKE_HEADINGS_WITHIN]
        if text.startswith(_KARAOKE_HEADING)
    ]


@kernel
def _gather_notes(
    events: Events,
    drum_channels: int,
    tempo_ticks: NDArray[np.int64],
    seconds_per_tick: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Sort the notes into parts, and turn their ticks into seconds.

    The events are already in order of track and of time. So one pass over a track for each
    channel that it uses leaves each part's notes together and in order, with no sorting.

    Args:
        events: The result of `read_events`.
        drum_channels: A mask of the channels to leave out.
        tempo_ticks: When each tempo begins, shaped (tempos,).
        seconds_per_tick: Each tempo, shaped (tempos,).

    Returns:
        A table of onsets, durations and pitches, shaped (3, events), whose last columns are
        unused; and a `_PartSummary` for each part, as the rows of an array shaped (parts, 5).
    """
    tempo_seconds = np.zeros(len(tempo_ticks))  # when each tempo begins
    for tempo in range(1, len(tempo_ticks)):
        ticks = tempo_ticks[tempo] - tempo_ticks[tempo - 1]
        tempo_seconds[tempo] = tempo_seconds[tempo - 1] + ticks * seconds_per_tick[tempo - 1]

    def seconds_at(tick: int, tempo: int) -> float:
        return tempo_seconds[tempo] + (tick - tempo_ticks[tempo]) * seconds_per_tick[tempo]

    table = np.empty((3, len(events)))
    summaries = np.empty((len(events), _SUMMARY_FIELDS), np.int64)
    note_count = 0
    part_count = 0
    track_start = 0
    while track_start < len(events):
        track = events[track_start, TRACK]
        track_end, used_channels = _survey_track(events, track_start)
        pitched_channels = used_channels & ~drum_channels
        for channel in range(ev.CHANNELS):
            if not pitched_channels & (1 << channel):
                continue
            first_note = note_count
            velocity_sum = 0
            tempo = 0
            for row in range(track_start, track_end):
                if events[row, STATUS] != ev.NOTE_ON + channel:
                    continue
                tempo = _tempo_at(tempo_ticks, events[row, TICK], tempo)
                end_tempo = _tempo_at(tempo_ticks, events[row, END_TICK], tempo)
                onset = seconds_at(events[row, TICK], tempo)
                end = seconds_at(events[row, END_TICK], end_tempo)
                table[ONSET_ROW, note_count] = onset
                table[DURATION_ROW, note_count] = end - onset
                table[PITCH_ROW, note_count] = events[row, PITCH]
                velocity_sum += events[row, VELOCITY]
                note_count += 1

            summary = _PartSummary(track, channel, first_note, note_count, velocity_sum)
            for column, value in enumerate(summary):
                summaries[part_count, column] = value
            part_count += 1
        track_start = track_end
    return table, summaries[:part_count]


@inner_kernel
def _survey_track(events: Events, first_row: int) -> tuple[int, int]:
    """The row after the track that begins at `first_row`, and a mask of its notes' channels."""
    track = events[first_row, TRACK]
    channels = 0
    row = first_row
    while row < len(events) and events[row, TRACK] == track:
        if events[row, STATUS] & ev.KIND_BITS == ev.NOTE_ON:
            channels |= 1 << (events[row, STATUS] & ev.CHANNEL_BITS)
        row += 1
    return row, channels


@inner_kernel
def _tempo_at(tempo_ticks: NDArray[np.int64], tick: int, earliest: int) -> int:
    """The number of the tempo that holds at `tick`, by a binary search from `earliest` on."""
    low, high = earliest, len(tempo_ticks)
    while high - low > 1:
        middle = (low + high) // 2
        if tempo_ticks[middle] <= tick:
            low = middle
        else:
            high = middle
    return low
