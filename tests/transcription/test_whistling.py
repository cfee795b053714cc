import numpy as np
import pytest

import qbp
from qbp.audio import Recording
from qbp.instruments import SUSTAINED, VOICE, instrument_named
from qbp.notes import Notes
from qbp.pitch.salience import salience_of_notes
from qbp.transcription.tune import transcribe_by_salience
from qbp.transcription.whistling import voice_if_whistled
from tests.material import tune

RATE = 16_000


def blown(*, mistuning=0.0, glide=0.0, centre=86):
    """A breathy pure tone. Notes are up to `mistuning` off, and slide through `glide` semitones."""
    rng = np.random.default_rng(0)
    notes = tune("ode-to-joy")[:24]
    pitches = notes.pitches - np.median(notes.pitches) + centre
    contours, levels = [], []
    for pitch, duration in zip(pitches, notes.durations, strict=True):
        progress = np.linspace(-0.5, 0.5, round(duration * RATE))
        contours.append(pitch + rng.uniform(-mistuning, mistuning) + glide * progress)
        levels.append(np.clip(10 * (0.45 - np.abs(progress)), 0, 1))
    hertz = 440 * 2 ** ((np.concatenate(contours) - 69) / 12)
    tone = np.concatenate(levels) * np.sin(2 * np.pi * hertz.cumsum() / RATE)
    return Recording.from_array(0.5 * tone + rng.normal(0, 0.005, len(tone)), RATE)


def is_sung(recording, instrument):
    return transcribe_by_salience(recording, instrument_named(instrument)).sung


@pytest.mark.parametrize("instrument", ["auto", "whistle", "whistling"])
def test_a_whistler_has_the_allowances_of_a_voice(instrument):
    result = qbp.identify(blown(mistuning=0.5, glide=0.6), instrument=instrument)
    assert result.instrument == "voice"
    assert result.matches[0].title == "Ode to Joy"


@pytest.mark.parametrize("instrument", ["auto", "tin whistle"])
@pytest.mark.parametrize("playing", [{}, {"mistuning": 0.5}, {"glide": 0.6}])
def test_a_pipe_that_is_steady_or_in_tune_is_an_instrument(instrument, playing):
    assert not is_sung(blown(**playing), instrument)


@pytest.mark.parametrize("centre", [98, 103])
def test_a_whistler_above_the_networks_range_is_heard_at_the_true_pitch(centre):
    sound = blown(mistuning=0.3, glide=0.6, centre=centre)
    best = qbp.identify(sound).matches[0]
    written_centre = np.median(tune("ode-to-joy")[:24].pitches)
    assert (best.title, best.transposition) == ("Ode to Joy", centre - written_centre)
    assert np.median(qbp.transcribe(sound).notes.pitches) == pytest.approx(centre, abs=1)


def test_any_other_name_is_taken_at_its_word():
    assert not is_sung(blown(mistuning=0.5, glide=0.6), "flute")
    assert instrument_named("whistling") == VOICE


def test_nobody_whistles_in_the_range_of_a_trombone():
    assert not is_sung(blown(mistuning=0.5, glide=0.6, centre=60), "sustained")


def test_no_notes_are_not_whistling():
    nothing = Notes([], [], [])
    assert voice_if_whistled(SUSTAINED, nothing, salience_of_notes(nothing)) == SUSTAINED
