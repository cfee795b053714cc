"""The classic method on strings that ring on under the next notes."""

import numpy as np
import pytest

import qbp
from qbp.audio import Recording
from qbp.onset import detect_onsets
from qbp.onset.envelope import attack_envelope
from qbp.pitch.harmonic_product import struck_pitch

RATE = 22_050
DULL = (1, 0.6, 0.4, 0.25, 0.1)
BRIGHT = (0.45, 0.45, 0.9, 0.1, 0.15, 0.2, 0.05, 0.4, 1, 1, 0.45, 0.35)  # as from a bridge pickup
PITCHES = np.array([52, 53, 55, 55, 57, 59, 60, 59, 57, 64, 62, 60, 55, 52])
ONSETS = 0.3 + 0.35 * np.arange(len(PITCHES))


def plucked(onsets, pitches, partials=DULL, forces=(1, 0.6)):
    """Loud and soft notes in turn. Each rings on, until its own string is plucked again."""
    sound = np.zeros(round((onsets[-1] + 1) * RATE))
    strings = {}
    for number, (onset, pitch) in enumerate(zip(onsets, pitches, strict=True)):
        start = round(onset * RATE)
        time = np.arange(len(sound) - start) / RATE
        phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time
        tone = sum(level * np.sin(k * phase) for k, level in enumerate(partials, 1))
        pick = np.random.default_rng(number).normal(0, 0.5, len(time)) * np.exp(-time / 0.005)
        string = strings.setdefault(pitch, np.zeros_like(sound))
        string[start:] = forces[number % len(forces)] * (tone * np.exp(-1.2 * time) + pick)
    return sum(strings.values()).astype(np.float32)


@pytest.mark.parametrize(("partials", "most_wrong"), [(DULL, 0), (BRIGHT, 1)])
def test_each_ringing_note_is_heard_once_at_its_own_pitch(partials, most_wrong):
    sound = Recording.from_array(plucked(ONSETS, PITCHES, partials), RATE)
    notes = qbp.transcribe(sound, instrument="guitar", method="classic").notes
    assert len(notes) == len(PITCHES)
    assert np.count_nonzero(notes.pitches != PITCHES) <= most_wrong
    assert np.abs(notes.onsets - ONSETS).max() < 0.03
    assert notes.durations.min() > 0.05


def test_quick_repeats_of_one_note_are_all_heard():
    onsets = 0.3 + 0.11 * np.arange(12)
    sound = plucked(onsets, [57] * len(onsets), forces=[1])
    assert len(detect_onsets(sound, instrument="guitar")) == len(onsets)


def test_a_note_at_the_very_start_has_nothing_before_it():
    sound = plucked([0], [57])
    assert struck_pitch(sound, sound[:0], harmonics=4) == pytest.approx(57, abs=0.1)


@pytest.mark.parametrize("length", [0, 511, 512, 1500, 5000])
def test_the_envelope_is_as_long_as_the_sound(length):
    assert attack_envelope(np.ones(length, np.float32)).shape == (length,)
