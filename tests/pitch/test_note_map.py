import numpy as np
import pytest

import qbp
from qbp.evaluation import note_scores, synthesise
from qbp.search.queries import analyse, load_query
from tests.material import RATE, chord_piece, moved, played


@pytest.mark.parametrize(
    ("instrument", "tuning"), [("piano", 0), ("piano", 0.35), ("guitar", -0.25)]
)
def test_chords_are_written_down_in_any_tuning(instrument, tuning):
    notes = moved(chord_piece(0, bars=6))
    sound = synthesise(moved(notes, tuning), instrument)
    heard = qbp.transcribe(sound, sample_rate=RATE, all_notes=True)
    assert heard.tuning == pytest.approx(tuning, abs=0.1)
    assert note_scores(notes, heard.notes).note_f > 0.85


def test_a_note_lasts_as_long_as_it_was_held():
    notes = qbp.Notes([0.5, 0.5, 1.5], [0.3, 0.9, 0.5], [55, 64, 69])
    heard = qbp.transcribe(synthesise(notes), sample_rate=RATE, all_notes=True).notes
    lengths = dict(zip(heard.pitches, heard.durations, strict=True))
    assert lengths == pytest.approx({55: 0.3, 64: 0.9, 69: 0.5}, abs=0.12)


@pytest.mark.parametrize("length", [2, 400, RATE * 3])
def test_noise_has_no_notes(length):
    noise = np.random.default_rng(0).normal(size=length)
    assert len(qbp.transcribe(noise, sample_rate=RATE, all_notes=True).notes) == 0


def test_given_notes_are_all_kept_and_classic_refuses():
    notes = chord_piece(0, bars=2)
    assert qbp.transcribe(notes, all_notes=True).notes == notes
    with pytest.raises(qbp.OptionError, match="one note at a time"):
        qbp.transcribe(notes, all_notes=True, method="classic")


@pytest.mark.parametrize("instrument", ["piano", "guitar", "ocarina"])
def test_one_line_is_told_from_chords(instrument):
    def has_chords(sound):
        return analyse(load_query(sound, RATE, ""), "").has_chords()

    assert not has_chords(played(instrument=instrument))
    assert has_chords(synthesise(moved(chord_piece(0, bars=5), 7)))
