import numpy as np
import pytest

import qbp
from qbp.scores import Part, read_scores, top_line
from qbp.scores.lines import choose_lines
from qbp.scores.voices import together
from tests.material import meta, midi, moved, random_tune, track

TUNE = moved(random_tune(0, 120), 5, start=8)
BEATS = np.arange(0, 60, 0.5)
RIFF = qbp.Notes(BEATS, [0.4] * 120, np.resize([40, 43, 45, 40, 43, 46, 45, 38], 120))


def chords(root, every):
    onsets = np.repeat(np.arange(0, 60, every), 3)
    return qbp.Notes(
        onsets, [every] * len(onsets), root + np.resize([0, 4, 7, 5, 9, 12], len(onsets))
    )


BAND = [Part(chords(48 + 2 * n, 0.5 * (n + 1)), n, program=(0, 24, 48)[n % 3]) for n in range(8)]


def test_the_tune_comes_first_and_a_bass_riff_is_kept():
    lines = choose_lines([*BAND, Part(RIFF, 8, program=33), Part(TUNE, 9, program=65)])
    assert lines[0].notes == TUNE
    assert RIFF in [line.notes for line in lines]
    assert len(lines) <= 7


def test_a_tune_that_passes_between_tracks_is_joined():
    turn = np.arange(120) // 6 % 3
    lines = choose_lines([*BAND, *(Part(TUNE[turn == n], 9 + n, program=70 + n) for n in range(3))])
    assert [line.part for line in lines if line.notes == TUNE] == [None]


def test_a_doubled_line_is_kept_once():
    assert len(choose_lines([Part(TUNE), Part(moved(TUNE, 12, start=8), 1)])) == 1


def test_the_top_line_keeps_legato_and_drops_the_left_hand():
    legato = qbp.Notes(TUNE.onsets, TUNE.durations + 0.06, TUNE.pitches)
    left = qbp.Notes(TUNE.onsets + TUNE.durations / 2, [0.1] * 120, [43] * 120)
    assert np.array_equal(top_line(together(legato, left)).pitches, TUNE.pitches)


def test_a_channel_that_gs_turns_into_drums_is_dropped():
    rhythm = b"\0\xf0\x0a\x41\x10\x42\x12\x40\x1a\x15\x02\x0f\xf7"
    parts = read_scores(midi(track(TUNE, start=rhythm), track(RIFF, 10)))[0].parts
    assert [part.channel for part in parts] == [0]


def test_the_tracks_of_a_type_2_file_follow_one_another():
    first, second = read_scores(midi(track(RIFF), track(RIFF), kind=2))[0].parts
    assert second.notes.onsets[0] == pytest.approx(first.notes.ends[-1])


@pytest.mark.parametrize(
    ("events", "names"),
    [
        (meta(3, b"Danny Boy "), ("Danny Boy", "")),
        (meta(3, "さくらさくら".encode("cp932")), ("さくらさくら", "")),
        (
            meta(3, b"Soft Karaoke") + meta(1, b"@TSloop John B") + meta(1, b"@TTrad"),
            ("Sloop John B", "Trad"),
        ),
        *[
            (meta(3, junk), ("", ""))
            for junk in (b"untitled", b"Track 1", b"Elec. Piano", b"www.x.com")
        ],
    ],
)
def test_only_a_real_title_is_taken_from_the_file(events, names):
    (score,) = read_scores(midi(events + b"\0\xff\x2f\0", track(TUNE)))
    assert (score.title, score.artist) == names
