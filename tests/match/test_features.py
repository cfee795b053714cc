import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qbp.match import onset_ratios, pitch_intervals
from qbp.match.index import PIECE_OVERLAP, MelodyIndex
from tests.material import moved, random_tune


@given(st.integers(0, 99), st.floats(-24, 24), st.floats(0.25, 4))
def test_features_ignore_key_and_tempo(seed, semitones, speed):
    notes = random_tune(seed)
    other = moved(notes, semitones, speed)
    assert np.allclose(pitch_intervals(other.pitches), pitch_intervals(notes.pitches))
    assert np.allclose(onset_ratios(other.onsets), onset_ratios(notes.onsets))


def test_notes_that_start_together_give_a_finite_ratio():
    assert onset_ratios([0, 0, 1]).tolist() == [100]


@given(st.integers(5, 3000))
def test_every_stretch_of_a_long_line_lies_whole_in_a_piece(count):
    index = MelodyIndex.build([(1, 0, random_tune(0, count))])
    ends = index.firsts + index.lengths
    assert (index.firsts[0], ends[-1], index.song_count) == (0, count, 1)
    assert np.all(ends[:-1] - index.firsts[1:] >= PIECE_OVERLAP)
