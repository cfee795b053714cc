import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qbp.match import onset_ratios, pitch_intervals
from tests.material import moved, random_tune


@given(st.integers(0, 99), st.floats(-24, 24), st.floats(0.25, 4))
def test_features_ignore_key_and_tempo(seed, semitones, speed):
    notes = random_tune(seed)
    other = moved(notes, semitones, speed)
    assert np.allclose(pitch_intervals(other.pitches), pitch_intervals(notes.pitches))
    assert np.allclose(onset_ratios(other.onsets), onset_ratios(notes.onsets))


def test_notes_that_start_together_give_a_finite_ratio():
    assert onset_ratios([0, 0, 1]).tolist() == [100]
