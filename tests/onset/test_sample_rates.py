"""The classic stages mean the same, in seconds and in pitch, at any sample rate."""

from functools import partial

import numpy as np
import pytest
import soxr

import qbp
from qbp.evaluation import synthesise
from qbp.onset import detect_onsets, gaussian_edge, spectral_flux
from qbp.pitch import harmonic_product_pitch
from tests.material import RATE, moved, tune

RATES = [8_000, 44_100, 48_000]


def performance(instrument):
    notes = moved(tune("twinkle-twinkle-little-star")[:14], 7)
    return synthesise(notes, instrument)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("instrument", ["piano", "guitar", "ocarina"])
def test_onsets_come_at_the_same_seconds(instrument, rate):
    sound = performance(instrument)
    expected = detect_onsets(sound, instrument=instrument)
    onsets = detect_onsets(
        soxr.resample(sound, RATE, rate), instrument=instrument, sample_rate=rate
    )
    assert len(onsets) == 14
    assert onsets == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("rate", RATES)
def test_the_edge_has_a_value_for_each_sample(rate):
    sound = performance("guitar")
    resampled = soxr.resample(sound, RATE, rate)
    edge = gaussian_edge(resampled, sample_rate=rate)
    assert len(edge) == len(resampled)
    seconds = np.arange(len(sound)) / RATE
    at_those_seconds = np.interp(seconds, np.arange(len(edge)) / rate, edge)
    assert at_those_seconds == pytest.approx(gaussian_edge(sound), abs=0.02)


@pytest.mark.parametrize("rate", [*RATES, 11_111])  # the last has no whole 40 ms of samples
def test_the_flux_has_a_value_for_each_40_ms(rate):
    seconds = np.arange(round(60.5 * rate)) / rate
    slur = np.sin(2 * np.pi * np.where(seconds < 60.02, 440, 587) * seconds)
    flux = spectral_flux(slur, sample_rate=rate)
    assert len(flux) == 1513
    assert 1 + flux[1:-1].argmax() == 1500


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("instrument", ["piano", "flute"])
@pytest.mark.parametrize("length", [0, 1, 5_000])
def test_silence_has_no_onsets(instrument, length, rate):
    silence = np.zeros(length, np.float32)
    assert len(detect_onsets(silence, instrument=instrument, sample_rate=rate)) == 0


@pytest.mark.parametrize("rate", [*RATES, 192_000, 768_000])
@pytest.mark.parametrize("pitch", [36, 37, 38, 69])
def test_the_harmonic_product_is_as_fine_at_any_rate(pitch, rate):
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * np.arange(rate // 2) / rate
    note = sum(np.sin(k * phase) / k for k in range(1, 6))
    assert harmonic_product_pitch(note, rate) == pytest.approx(pitch, abs=0.05)


@pytest.mark.parametrize("rate", [0, -8_000, 44.1, 10**7, np.nan, np.inf, None, "44100", True])
@pytest.mark.parametrize(
    "stage",
    [
        partial(detect_onsets, instrument="piano"),
        gaussian_edge,
        spectral_flux,
        harmonic_product_pitch,
    ],
)
def test_a_rate_that_makes_no_sense_is_refused(stage, rate):
    with pytest.raises(qbp.OptionError, match="sample_rate"):
        stage(np.zeros(1000, np.float32), sample_rate=rate)
