"""The harmony matcher, from a file or a sound to a title."""

import numpy as np
import pytest

import qbp
from qbp.evaluation import synthesise
from qbp.evaluation.acoustics import in_room
from qbp.scores.voices import together
from tests.material import RATE, chord_piece, midi, moved, random_tune, stretch_of, track, tune


def song(number):
    """A tune on track 0, and chords that have nothing to do with it on track 1."""
    return moved(random_tune(number), 12, start=0), chord_piece(number)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("songs")
    for number in range(30):
        lead, chords = song(number)
        (folder / f"song{number}.mid").write_bytes(midi(track(lead), track(chords, 1)))
    return folder


@pytest.fixture(scope="module")
def db(folder):
    database = qbp.Database(folder / "songs.qbp")
    database.add(folder)
    return database


def by_harmony(query, db, **options):
    """Without the melody matcher, which could otherwise find these too."""
    from qbp.matchers.registry import HARMONY
    from qbp.search import searching

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(searching, "MATCHERS", [HARMONY])
        return qbp.identify(query, db=db, instrument="piano", **options)


@pytest.mark.parametrize("semitones", [-13, -5, 0, 6, 11.3])
def test_one_part_is_placed_in_any_key_and_tempo(db, semitones):
    query = moved(stretch_of(song(7)[1], 9, 7.5), semitones, speed=1.25, start=2)
    result = by_harmony(query, db)
    best = result.matches[0]
    assert (result.found, best.title, best.by) == (True, "song7", "harmony")
    assert best.transposition == round(semitones)
    assert best.tempo_ratio == pytest.approx(1.25, abs=0.02)
    assert (best.start, best.query_start) == pytest.approx((9, 2), abs=0.05)
    assert (best.end, best.query_end) == pytest.approx((16.5, 8), abs=0.05)
    assert sorted(best.played.pitches) == sorted(best.melody.pitches)
    assert not best.differs.any()


def test_all_the_parts_together_are_found_and_a_wrong_note_is_marked(db):
    notes = stretch_of(together(*song(3)), 6, 8)
    wrong = int(np.flatnonzero(notes.pitches < 55)[2])
    pitches = notes.pitches + (np.arange(len(notes)) == wrong)
    best = by_harmony(qbp.Notes(notes.onsets, notes.durations, pitches), db).matches[0]
    assert best.title == "song3"
    assert list(best.played.pitches[best.differs]) == [pitches[wrong]]


@pytest.mark.parametrize(("instrument", "tuning"), [("piano", 0.0), ("guitar", -0.4)])
def test_strummed_sound_in_a_room_is_found_in_any_tuning(db, instrument, tuning):
    notes = moved(stretch_of(song(11)[1], 6, 9), 2 + tuning)
    strummed = qbp.Notes(
        notes.onsets + 0.002 * (notes.pitches - 43), notes.durations, notes.pitches
    )
    sound = in_room(synthesise(strummed, instrument), 0.6, np.random.default_rng(0))
    result = by_harmony(sound, db, sample_rate=RATE)
    assert (result.found, result.matches[0].title, result.matches[0].transposition) == (
        True,
        "song11",
        2,
    )
    assert qbp.identify(sound, sample_rate=RATE, db=db).matches[0].title == "song11"


def test_chords_that_no_song_has_are_not_found(db):
    results = [qbp.identify(stretch_of(chord_piece(seed), 3, 9), db=db) for seed in range(100, 110)]
    assert [result.found for result in results] == [False] * 10


def test_a_long_take_is_found_though_a_quarter_of_it_is_wrong(tmp_path, db):
    piece = chord_piece(50, bars=120)
    (tmp_path / "long.mid").write_bytes(midi(track(piece)))
    own = qbp.Database(tmp_path / "own.qbp")
    own.add(tmp_path / "long.mid")
    slips = np.random.default_rng(0).choice([0, 0, 0, 0, 0, 0, 1, -1], len(piece))
    result = qbp.identify(
        qbp.Notes(piece.onsets * 1.5, piece.durations, piece.pitches + slips), db=[db, own]
    )
    assert (result.found, result.matches[0].title) == (True, "long")


def test_a_live_keyboard_is_heard_with_its_chords(db):
    notes = moved(stretch_of(song(5)[1], 3, 12))
    listener = qbp.Listener(db=db)
    for second in range(1, 14):
        listener.feed_notes(notes[notes.onsets < second], second)
    assert (listener.sure, listener.finish().matches[0].title) == (True, "song5")


def test_a_chosen_track_is_the_only_one_searched(folder, db, tmp_path):
    own = qbp.Database(tmp_path / "own.qbp")
    own.add(folder / "song2.mid", track=0)
    lead, chords = song(2)
    assert by_harmony(stretch_of(lead, 3, 9), own).matches[0].score > 40
    assert by_harmony(stretch_of(chords, 3, 9), own).matches[0].score < 20


def test_a_removed_song_is_gone_and_its_neighbours_stay(folder, tmp_path):
    own = qbp.Database(tmp_path / "own.qbp")
    own.add(folder)
    own.remove("song0", "song8")
    titles = [by_harmony(stretch_of(song(n)[1], 3, 9), own).matches[0].title for n in (0, 1, 8, 9)]
    assert [title == f"song{n}" for title, n in zip(titles, (0, 1, 8, 9), strict=True)] == [
        False,
        True,
        False,
        True,
    ]


def test_harmony_tells_apart_two_songs_with_one_tune(tmp_path):
    lead = song(1)[0]
    for name, seed in (("first", 60), ("second", 61)):
        (tmp_path / f"{name}.mid").write_bytes(
            midi(track(lead), track(moved(chord_piece(seed), -5, start=0), 1))
        )
    own = qbp.Database(tmp_path / "own.qbp")
    own.add(tmp_path)
    alone = qbp.identify(stretch_of(lead, 0, 12), db=own)
    assert alone.advice.startswith('"first" and "second" share these notes.')
    both = qbp.identify(
        stretch_of(together(lead, moved(chord_piece(61), -5, start=0)), 0, 12), db=own
    )
    assert (both.found, both.matches[0].title, both.advice) == (True, "second", "")


def test_a_tune_that_is_stored_as_one_line_comes_back_with_its_accompaniment():
    line = moved(tune("ode-to-joy")[:30], 6)
    bass = qbp.Notes(line.onsets[::2], line.durations[::2], np.full(15, 44))
    best = qbp.identify(together(line, bass)).matches[0]
    assert (best.title, best.by) == ("Ode to Joy", "melody")
    assert (len(best.played), set(best.accompaniment.pitches.round())) == (30, {38})
    assert set(best.accompaniment.onsets.round(1)) <= set(best.played.onsets.round(1))
