import io
import struct
from contextlib import suppress

import numpy as np
import pretty_midi
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbp
from qbp.scores import read_scores
from tests.material import midi, random_tune, track

TUNE = random_tune(0, 20)
PLAIN = midi(track(TUNE))
HALF_SPEED = b"\0\xff\x51\3" + (1_000_000).to_bytes(3, "big") + b"\0\xff\x2f\0"
FLAWED = {
    "riff wrapper": b"RIFF" + struct.pack("<I", len(PLAIN) + 12) + b"RMIDdata\0\0\0\0" + PLAIN,
    "macbinary wrapper": bytes(128) + PLAIN,
    "cut off": PLAIN[:-2],
    "no end of track": midi(track(TUNE)[:-4]),
    "trailing rubbish": PLAIN + b"\x1a" * 99,
    "track length of zero": PLAIN[:18] + bytes(4) + PLAIN[22:],
    "track length too long": PLAIN[:18] + b"\x7f\0\0\0" + PLAIN[22:],
    "wrong count of tracks": PLAIN[:10] + b"\0\x09" + PLAIN[12:],
    "unknown chunk": PLAIN[:14] + b"XFIH\0\0\0\2ab" + PLAIN[14:],
    "data byte over 127": midi(track(TUNE, start=b"\0\xb0\x0a\xff")),
    "impossible key": midi(track(TUNE, start=b"\0\xff\x59\2\xee\0")),
    "tempo of zero": midi(track(TUNE, start=b"\0\xff\x51\3\0\0\0")),
    "clock message": midi(track(TUNE, start=b"\0\xf8")),
    "MTrk in a text": midi(track(TUNE, start=b"\0\xff\1\x0aMTrk......")),
    "smpte": midi(track(TUNE, ticks_a_second=1000), division=0xE728),
    "32767 ticks a beat": midi(track(TUNE, ticks_a_second=65_534), division=32_767),
    "tempo in the last track": midi(track(TUNE, ticks_a_second=480), HALF_SPEED),
    "drums": midi(track(TUNE), track(random_tune(1), channel=9)),
}


@pytest.mark.parametrize("flaw", FLAWED)
def test_a_flawed_file_gives_the_same_notes(flaw):
    (part,) = read_scores(FLAWED[flaw])[0].parts
    assert np.array_equal(part.notes.pitches, TUNE.pitches)
    assert np.allclose(part.notes.onsets, TUNE.onsets, atol=0.002)
    assert np.allclose(part.notes.durations, TUNE.durations, atol=0.002)


def test_running_status_survives_other_events():
    events = (
        b"\0\x90\x3c\x40"
        + b"\x60\x3c\0"
        + b"\0\xf0\1\xf7"
        + b"\0\xff\1\1a"
        + b"\0\x3e\x40\x60\x3e\0"
    )
    assert read_scores(midi(events))[0].parts[0].notes.pitches.tolist() == [60, 62]


def test_one_track_is_split_by_channel():
    data = midi(track(TUNE, 2, start=b"\0\xc2\x49")[:-4] + track(TUNE, 5), kind=0)
    assert [(p.channel, p.program) for p in read_scores(data)[0].parts] == [(2, 73), (5, 0)]


@given(st.integers(0, 999), st.integers(200_000, 2_000_000))
def test_it_agrees_with_pretty_midi_across_a_change_of_tempo(seed, tempo):
    change = b"\x8f\x00\xff\x51\3" + tempo.to_bytes(3, "big") + b"\0\xff\x2f\0"
    data = midi(change, track(random_tune(seed)))
    theirs = pretty_midi.PrettyMIDI(io.BytesIO(data)).instruments[0].notes
    expected = [(note.start, note.end - note.start, note.pitch) for note in theirs]
    assert np.allclose(list(read_scores(data)[0].parts[0].notes), expected)


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(PLAIN)), st.integers(0, 9), st.binary(max_size=9))))
def test_damage_ends_in_notes_or_in_a_qbp_error(edits):
    data = bytearray(PLAIN)
    for at, removed, inserted in edits:
        data[at : at + removed] = inserted
    with suppress(qbp.ScoreError):
        for part in read_scores(bytes(data))[0].parts:
            assert part.notes.durations.min() >= 0
            assert 0 <= part.notes.pitches.min() <= part.notes.pitches.max() <= 127


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<html>", "not a MIDI"),
        (midi(b"\0\xff\x2f\0"), "no notes"),
        (midi(track(TUNE, 9)), "only drums"),
    ],
)
def test_a_useless_file_is_refused_with_its_cause(data, cause):
    with pytest.raises(qbp.ScoreError, match=cause):
        read_scores(data)
