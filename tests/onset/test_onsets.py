import numpy as np
import pytest

from qbp.evaluation import synthesise
from qbp.onset import detect_onsets, gaussian_edge, spectral_flux
from tests.material import moved, tune


@pytest.mark.parametrize("instrument", ["piano", "guitar", "ocarina"])
def test_each_note_of_a_clean_tune_is_found_within_75_ms(instrument):
    notes = moved(tune("twinkle-twinkle-little-star")[:14], 7)
    onsets = detect_onsets(synthesise(notes, instrument), instrument=instrument)
    assert len(onsets) == len(notes)
    assert np.abs(onsets - notes.onsets).max() < 0.075


def test_a_slur_has_flux_but_no_edge():
    hertz = np.r_[np.zeros(5000), np.full(12_000, 440), np.full(12_000, 587)]
    slur = np.sin(2 * np.pi * hertz.cumsum() / 22_050)
    assert gaussian_edge(slur)[16_000:18_000].max() < 0.1
    assert spectral_flux(slur)[19:21].max() > 0.4


@pytest.mark.parametrize("instrument", ["piano", "flute"])
@pytest.mark.parametrize("length", [0, 1, 22_050])
def test_silence_has_no_onsets(instrument, length):
    assert len(detect_onsets(np.zeros(length, np.float32), instrument=instrument)) == 0
