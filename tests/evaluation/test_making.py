import numpy as np
import pytest

import qbp
from qbp.evaluation import Style, evaluate, make_queries, make_query, write_queries
from qbp.evaluation.playing import distort
from qbp.evaluation.synthesis import find_soundfont
from tests.material import random_tune

ROUGH = {"wrong_notes": 1 / 6, "transpose": True, "human_timing": True, "room": 0.8, "snr_db": 10}


def test_the_published_distortion():
    changed = distort(qbp.Notes(range(24), [1] * 24, [60] * 24))
    odd = [(note.onset, note.pitch) for note in changed if note.pitch != 60]
    assert 5 not in changed.onsets
    assert odd == [(11, 61), (17, 59), (23.5, 62)]


def test_a_seed_fixes_the_sound():
    style = Style(seconds=(3, 5), soundfont=None, **ROUGH)
    a, b, c = (make_query(random_tune(0), "guitar", style, seed=s).recording for s in (1, 1, 2))
    assert np.array_equal(a.samples, b.samples)
    assert not np.array_equal(a.samples[:9999], c.samples[:9999])


def test_noise_comes_at_the_level_asked_for():
    styles = (Style(seconds=(9, 9), snr_db=level, soundfont=None) for level in (None, 10))
    clean, noisy = (make_query(random_tune(0), style=style).recording.samples for style in styles)
    tune = clean * (clean @ noisy) / (clean @ clean)
    assert 20 * np.log10(tune.std() / (noisy - tune).std()) == pytest.approx(10, abs=0.5)


@pytest.mark.skipif(not find_soundfont(), reason="FluidSynth and a SoundFont are not installed")
@pytest.mark.parametrize("instrument", ["piano", "guitar", "ocarina"])
def test_a_soundfont_plays_the_notes_and_is_named(instrument):
    made = make_query(random_tune(0), instrument, Style(seconds=(8, 8)))
    assert made.sound.endswith(".sf2")
    assert (
        qbp.evaluation.note_scores(made.notes, qbp.transcribe(made.recording).notes).note_f > 0.85
    )


def test_queries_never_overwrite_a_folder(tmp_path):
    (tmp_path / "manifest.csv").write_text("mine")
    with pytest.raises(qbp.OptionError, match="not empty"):
        write_queries(make_queries(1), tmp_path)


@pytest.mark.parametrize(
    ("method", "style", "floor"),
    [
        ("default", Style(seconds=(7, 9), soundfont=None, **ROUGH), 0.93),
        ("classic", Style(wrong_notes=1 / 6, soundfont=None), 0.9),
    ],
)
def test_accuracy_on_the_built_in_tunes_has_not_dropped(method, style, floor):
    assert evaluate(make_queries(45, style), method=method).top1 >= floor
