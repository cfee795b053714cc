import numpy as np
import pytest

import qbp
from qbp.database.builtin import TUNES
from qbp.evaluation import synthesise
from qbp.scores.voices import together
from qbp.transcription.exercises import exercise_in
from tests.material import RATE, midi, track, tune

MAJOR = [60, 62, 64, 65, 67, 69, 71, 72]


def evenly(pitches, gap=0.4):
    gaps = gap * np.random.default_rng(0).lognormal(0, 0.06, len(pitches))
    return qbp.Notes(gaps.cumsum(), gaps, pitches)


def there_and_back(pitches):
    return [*pitches, *pitches[-2::-1]]


@pytest.mark.parametrize(
    ("pitches", "name"),
    [
        (MAJOR, "a scale"),
        (there_and_back(MAJOR), "a scale"),
        (MAJOR + MAJOR[::-1], "a scale"),
        (there_and_back([57, 59, 60, 62, 64, 65, 68, 69, 71, 72, 74, 76, 77, 80, 81]), "a scale"),
        (there_and_back([57, 60, 62, 64, 67, 69, 72, 74, 76]), "a scale"),
        (list(range(50, 70)), "a scale"),
        ([60, 62, 64, 65, 67, 65, 64, 62] * 3, "a scale"),
        (there_and_back([48, 52, 55, 60, 64, 67, 72]), "an arpeggio"),
        ([57, 60, 64, 69, 64, 60] * 3, "an arpeggio"),
        ([60, 64, 67, 72] * 4, "an arpeggio"),
        ([40.3, 40.1, 45, 45, 45, 49.6, 49.9, 50, 55, 55, 59.2, 59, 64, 64], "tuning up"),
        ([69, 69, 62, 69, 62, 55, 62, 69, 76, 69, 76], "tuning up"),
    ],
)
def test_exercises_are_named(pitches, name):
    assert exercise_in(evenly(pitches)) == name


def test_no_built_in_tune_begins_with_an_exercise():
    openings = {
        (path.stem, n): tune(path.stem)[:n] for path in TUNES.glob("*.mid") for n in (12, 24)
    }
    assert [name for name, notes in openings.items() if exercise_in(notes)] == []


def test_a_scale_in_both_hands_is_one_but_a_scale_over_chords_is_music():
    line = evenly(there_and_back(MAJOR))
    below = qbp.Notes(line.onsets, line.durations, line.pitches - 12)
    bass = qbp.Notes(line.onsets[::2], line.durations[::2], [48, 43] * 4)
    assert exercise_in(line, together(line, below)) == "a scale"
    assert exercise_in(line, together(line, bass)) is None


def test_a_scale_is_not_found_as_the_song_that_has_it(tmp_path):
    scale = evenly(there_and_back(MAJOR) * 2)
    (tmp_path / "sonata.mid").write_bytes(midi(track(scale)))
    db = qbp.Database(tmp_path / "songs.qbp")
    db.add(tmp_path / "sonata.mid")
    result = qbp.identify(synthesise(scale, "piano"), sample_rate=RATE, db=db)
    assert (result.found, result.matches[0].title) == (False, "sonata")
    assert result.matches[0].confidence <= 0.1
    assert result.advice.startswith("That sounds like a scale")
