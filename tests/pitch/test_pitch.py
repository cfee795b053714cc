import numpy as np
import pytest

import qbp
from qbp.evaluation import synthesise
from qbp.pitch import estimate_tuning, harmonic_product_pitch, network, salience_map, track_notes
from qbp.pitch.spectrum import spectral_views
from tests.material import RATE, moved, played, tune


@pytest.mark.parametrize("pitch", [40, 55.3, 69, 84])
def test_the_harmonic_product_finds_a_weak_fundamental(pitch):
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * np.arange(9000) / RATE
    note = sum(level * np.sin(k * phase) for k, level in enumerate([0.1, 1, 0.7, 0.5], 1))
    assert harmonic_product_pitch(note, RATE) == pytest.approx(pitch, abs=0.1)


def test_tuning_wraps_at_a_quarter_tone():
    assert abs(estimate_tuning([60.45, 61.55, 64.5])) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("instrument", "shift"), [("piano", 0.3), ("guitar", -12.2), ("ocarina", 12)]
)
def test_tracking_gives_the_notes_and_their_tuning(instrument, shift):
    notes = moved(tune("ode-to-joy")[:15], shift)
    heard = track_notes(salience_map(synthesise(notes, instrument), RATE))
    assert len(heard) == len(notes)
    assert np.abs(heard.onsets - notes.onsets).max() < 0.05
    assert np.abs(heard.pitches - notes.pitches).max() < 0.2


def test_the_level_does_not_matter():
    loud, quiet = (salience_map(played() * gain, RATE).pitch for gain in (1, 1e-6))
    assert np.abs(loud - quiet).max() < 0.02


def test_noise_has_no_pitch():
    noise = np.random.default_rng(0).normal(size=3 * RATE).astype(np.float32)
    assert salience_map(noise, RATE).pitch.sum(axis=1).mean() < 0.1


def test_blocks_of_frames_join_without_a_seam(monkeypatch):
    views = spectral_views(played(count=8))
    whole = network.run_network(views)
    monkeypatch.setattr(network, "_BLOCK_FRAMES", 70)
    for expected, blocked in zip(whole, network.run_network(views), strict=True):
        assert np.abs(expected - blocked).max() < 0.15  # rounding differs with the pairing


def test_an_instrument_discounts_what_it_cannot_play():
    pitch = np.zeros((1, 192), np.float32)
    pitch[0, [10, 100]] = 0.6, 0.3
    narrowed = qbp.pitch.Salience(pitch, np.zeros(1), np.zeros((1, 3))).within(47, 127).pitch
    assert narrowed[0, [10, 100]] == pytest.approx([0.03 / 0.43, 0.3 / 0.43])


def plain_network(views):
    """The same layers in floating point, written out."""
    weights = dict(np.load(network.WEIGHTS_FILE))
    padded, pitches = np.pad(views / 255, ((0, 0), (40, 40), (0, 0))), np.arange(64)
    heard = np.concatenate([padded[:, 40 + 12 + pitches + tap] for tap in network.TAPS], axis=2)
    hidden = np.maximum(heard @ weights["first.weight"] + weights["first.bias"], 0)
    for number, (kind, step) in enumerate(network.LAYERS):
        if kind == "across":
            narrow = np.maximum(hidden @ weights[f"{number}.narrow"], 0)
            spread = weights[f"{number}.spread"][pitches[:, None] - pitches + 63]
            inputs = [hidden, np.einsum("tpa,pqab->tqb", narrow, spread, optimize=True)]
        else:
            around = np.pad(hidden, ((step, step), (step, step), (0, 0)))
            axis = int(kind == "pitch")
            inputs = [
                np.roll(around, shift, axis)[step:-step, step:-step] for shift in (step, 0, -step)
            ]
        change = np.concatenate(inputs, axis=2) @ weights[f"{number}.weight"].reshape(-1, 32)
        hidden = hidden + np.maximum(change + weights[f"{number}.bias"], 0)
    local = hidden @ weights["local.weight"] + weights["local.bias"]
    frame = hidden.max(axis=1) @ weights["frame.weight"] + weights["frame.bias"]
    return local[..., :3].reshape(len(views), -1), local[..., 3], frame


@pytest.mark.parametrize("length", [1, 700, 30_000])
def test_the_fixed_point_network_agrees_with_its_twin(length):
    views = spectral_views(played()[7000 : 7000 + length])
    for fast, plain in zip(network.run_network(views), plain_network(views), strict=True):
        assert np.abs(fast - plain).max() < 0.25
