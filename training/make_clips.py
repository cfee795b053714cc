"""Generate labelled clips for the salience network.

python -m training.make_clips OUT_FOLDER --fonts A.sf2 B.sf2
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from qbp.pitch.spectrum import FRAME_SECONDS, SAMPLE_RATE, spectral_views
from training import phrases, sounds, surroundings
from training.phrases import Phrase, log_uniform
from training.sounds import CONTROL_RATE, SECONDS, TIMES, Curve, Sound, unit

STRUCK, SUSTAINED, SUNG = range(3)
CLIPS_PER_FILE = 250
USUAL_FILES, HARD_FILES = 40, 8  # the hard ones are for the second round of training

# General MIDI programs, from 0, with their lowest and highest notes. The ocarina is left out:
# the generated test recordings use one of these fonts for it.
_PIANOS = [(program, 43, 96) for program in (0, 0, 0, 0, 1, 2, 4, 5)]
_PLUCKED = [(program, 40, 86) for program in (24, 24, 24, 25, 25, 25, 26, 27, 6, 46, 105, 107)]
_PLUCKED += [(11, 53, 89), (12, 48, 90), (10, 60, 96), (32, 37, 60), (15, 55, 86), (29, 45, 84)]
_HELD = [(40, 55, 96), (41, 48, 84), (42, 37, 72), (56, 54, 84), (57, 40, 72), (60, 41, 76)]
_HELD += [(64, 56, 86), (65, 49, 81), (66, 44, 76), (68, 58, 89), (70, 37, 72), (71, 50, 89)]
_HELD += [(72, 74, 98), (73, 60, 96), (74, 60, 96), (75, 60, 90)]
_HELD += [(21, 53, 79), (22, 60, 90), (109, 60, 86), (110, 55, 90), (111, 58, 86), (20, 48, 86)]


def _struck(rng: Generator, font: Path, key: int, bend: Curve) -> tuple[Sound, Phrase]:
    programs = _PIANOS if rng.random() < 0.55 else _PLUCKED
    program, low, high = programs[rng.integers(len(programs))]
    chords = rng.random() < (0.55 if programs is _PIANOS else 0.2)
    pulse = log_uniform(rng, 0.1, 0.45)
    low = min(max(low, 57), high - 12) if chords else low
    melody = phrases.tune(rng, SECONDS, key, low, high, pulse, legato=rng.random() < 0.5)
    played = melody.copy()
    played[:, 1] += log_uniform(rng, 0.02, 1.5) * (rng.random() < 0.5)  # ringing on
    force = rng.uniform(60, 112)
    velocities = rng.normal(force, rng.uniform(3, 12), len(played))
    if chords:
        left = phrases.accompaniment(rng, SECONDS, key, melody, pulse)
        played = np.r_[played, left]
        velocities = np.r_[velocities, rng.normal(force * rng.uniform(0.55, 0.95), 8, len(left))]
    melody[:, 1] = np.clip(played[: len(melody), 1], melody[:, 0] + 0.12, melody[:, 0] + 1.5)
    return sounds.sampled(font, program, played, velocities, bend), melody


def _sustained(rng: Generator, font: Path, key: int, bend: Curve) -> tuple[Sound, Phrase]:
    synthetic = rng.random() < 0.5
    program, low, high = _HELD[rng.integers(len(_HELD))]
    pulse = log_uniform(rng, 0.085, 0.45)
    melody = phrases.tune(rng, SECONDS, key, low, high, pulse, legato=rng.random() < 0.7)
    played = phrases.with_grace_notes(rng, melody, rng.uniform(0, 0.5) * (rng.random() < 0.4))
    bend += rng.normal(0, rng.uniform(0, 0.15), len(melody))[sounds.note_at(melody)]
    shaken = bend + sounds.vibrato(rng, melody, rng.uniform(0, 0.5) * (rng.random() < 0.5))
    if synthetic:
        sound = sounds.blown(rng, played, shaken + rng.uniform(0, 0.08) * sounds.wander(rng, 0.03))
    else:
        velocities = rng.normal(rng.uniform(60, 110), 8, len(played))
        sound = sounds.sampled(font, program, played, velocities, shaken)
    sound = unit(sound)
    if rng.random() < 0.2:
        tonic = key + 12 * ((np.median(melody[:, 2]) - key) // 12) + bend.mean()
        for below in rng.choice([24, 12, 5, 0], rng.integers(1, 3), p=[0.5, 0.3, 0.1, 0.1]):
            sound += sounds.drone(rng, tonic - below) * log_uniform(rng, 0.05, 0.7)
    return sound, melody


def _sung(rng: Generator, font: Path, key: int, bend: Curve) -> tuple[Sound, Phrase]:
    pulse = log_uniform(rng, 0.14, 0.45)
    melody = phrases.tune(rng, SECONDS, key, 40, 79, pulse, legato=rng.random() < 0.75)
    bend += rng.normal(0, 0.25, len(melody))[sounds.note_at(melody)] + 0.1 * sounds.wander(rng, 0.2)
    shaken = bend + sounds.vibrato(rng, melody, rng.uniform(0, 0.9) * (rng.random() < 0.35))
    return sounds.sung(rng, melody, shaken), melody


def _strummed(rng: Generator, font: Path, key: int, bend: Curve) -> tuple[Sound, Phrase]:
    program, pulse = rng.choice([24, 24, 25, 25, 26, 27, 0, 0]), log_uniform(rng, 0.12, 0.45)
    melody = phrases.tune(rng, SECONDS, key, 50, 80, pulse, legato=True)
    ringing = melody + np.array([0, rng.uniform(0, 1.5), 0])
    played = np.r_[ringing, phrases.chords_under(rng, ringing)]
    velocities = rng.normal(rng.uniform(70, 105), 7, len(played))
    velocities[len(melody) :] *= rng.uniform(0.8, 1.05)
    melody[:, 1] = np.minimum(ringing[:, 1], melody[:, 0] + 1.5)
    return sounds.sampled(font, program, played, velocities, bend), melody


def _fluting(rng: Generator, font: Path, key: int, bend: Curve) -> tuple[Sound, Phrase]:
    """A nearly pure, wavering tone. A room makes it flutter as if it were played again."""
    pulse = log_uniform(rng, 0.14, 0.6)
    melody = phrases.tune(rng, SECONDS, key, 60, 93, pulse, legato=rng.random() < 0.5)
    shaken = bend + sounds.vibrato(rng, melody, rng.uniform(0, 0.25))
    shaken += rng.uniform(0, 0.08) * sounds.wander(rng, log_uniform(rng, 0.01, 0.1))
    if rng.random() < 0.5:
        velocities = rng.normal(90, 8, len(melody))
        sound = sounds.sampled(font, rng.choice([72, 73, 74, 75]), melody, velocities, shaken)
    else:
        sound = sounds.blown(rng, melody, shaken)
    dull = sosfilt(
        butter(2, 440 * 2 ** ((melody[:, 2].mean() - 69) / 12), fs=SAMPLE_RATE, output="sos"), sound
    )
    return surroundings.in_room(rng, dull), melody


def make_clip(seed: int, fonts: list[Path]) -> dict[str, Any]:
    """Six seconds, with the tune's pitch in each frame (0 in rests), its onsets and its family."""
    rng = np.random.default_rng(seed)
    font, key = fonts[rng.integers(len(fonts))], int(rng.integers(12))
    family = int(rng.choice([STRUCK, SUSTAINED, SUNG], p=[0.44, 0.34, 0.22]))
    bend = np.full(len(TIMES), rng.uniform(-0.5, 0.5))
    hard = seed >= USUAL_FILES * CLIPS_PER_FILE
    players = (_strummed, _fluting, _sung) if hard else (_struck, _sustained, _sung)
    sound, melody = players[family](rng, font, key, bend)
    sound = unit(sound)
    if family != STRUCK and rng.random() < 0.1:
        chords = phrases.accompaniment(rng, SECONDS, key, melody, 0.25)
        tuning = np.full(len(TIMES), bend.mean())
        backing = sounds.sampled(
            font, rng.choice([0, 24, 25]), chords, 80 + 0 * chords[:, 0], tuning
        )
        sound += unit(backing) * log_uniform(rng, 0.15, 0.7)
    if rng.random() < (0.4 if family == SUNG else 0.7):
        sound = unit(surroundings.in_room(rng, sound))
    if rng.random() < 0.04 or not sound.any():
        sound, melody = 0 * sound, np.array([[-9.0, -8.0, 60.0]])
    ratio_db = rng.uniform(2, 20) if rng.random() < 0.6 else rng.uniform(20, 75)
    sound = surroundings.recorded(
        rng, sound + surroundings.noise(rng, font) / 10 ** (ratio_db / 20)
    )

    views = spectral_views(sound.astype(np.float32))[:-1]
    points = np.arange(len(views)) * round(FRAME_SECONDS * CONTROL_RATE)
    times = TIMES[points]
    start, end, pitch = melody[sounds.note_at(melody)[points]].T
    sounding = (start <= times) & (times < end + 0.02)
    distance = np.abs(times[:, None] - np.maximum(melody[melody[:, 1] > 0.03, 0], 0))
    return {
        "views": views,
        "pitch": np.where(sounding, pitch + bend[points], 0).astype(np.float32),
        "onset": np.exp(-0.5 * (distance.min(axis=1, initial=9) / 0.02) ** 2).astype(np.float32),
        "family": family,
    }


def write_file(number: int, fonts: list[Path], folder: Path) -> None:
    clips = [make_clip(number * CLIPS_PER_FILE + i, fonts) for i in range(CLIPS_PER_FILE)]
    arrays: dict[str, Any] = {key: np.array([clip[key] for clip in clips]) for key in clips[0]}
    np.savez(folder / f"{number:03}.npz", **arrays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fonts", type=Path, nargs="+", required=True)
    parser.add_argument(
        "--files",
        type=int,
        default=USUAL_FILES + HARD_FILES,
        help=f"of {CLIPS_PER_FILE} clips each",
    )
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        write = partial(write_file, fonts=options.fonts, folder=options.folder)
        list(pool.map(write, range(options.files)))


if __name__ == "__main__":
    main()
