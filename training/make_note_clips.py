"""Generate labelled clips for the network that hears all the notes.

python -m training.make_note_clips DATA OUT_FOLDER --fonts A.sf2 B.sf2
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qbp.pitch.network import LOWEST_PITCH, PITCHES
from qbp.pitch.spectrum import BINS_PER_SEMITONE, FRAME_SECONDS, spectral_views
from training import chord_phrases, phrases, sounds, surroundings
from training.chord_phrases import Repertoire
from training.phrases import Phrase, log_uniform
from training.sounds import SECONDS, TIMES, Sound, unit
from training.strings import strings

CLIPS_PER_FILE = 200
FILES = 24

_PIANO_PROGRAMS = [0, 0, 0, 0, 0, 1, 1, 2, 4, 5, 6, 46]
_GUITAR_PROGRAMS = [24, 24, 24, 24, 25, 25, 25, 25, 26, 27, 27, 28, 29, 105]
_ONSET_SPREAD = 0.018  # s, of a label around the true onset
_PITCH_SPREAD = 0.18  # semitones
_LONGEST_LABEL = 2.5  # s after which a struck note is taken to have faded

Labels = NDArray[np.uint8]


def _velocities(rng: Generator, phrase: Phrase) -> NDArray[np.float64]:
    """A level that swells and fades, with some notes louder than others."""
    swell = np.interp(phrase[:, 0], TIMES, sounds.wander(rng, 0.6)) * rng.uniform(0, 12)
    return rng.normal(rng.uniform(50, 100) + swell, rng.uniform(4, 14)).clip(28, 127)


def _piano(rng: Generator, pieces: Repertoire, font: Path, tuning: float) -> tuple[Sound, Phrase]:
    written = chord_phrases.excerpt(rng, pieces.piano[rng.integers(len(pieces.piano))], SECONDS)
    stagger = rng.choice([0, 0, 0.003, 0.012])
    played = chord_phrases.performed(rng, written, stagger, pedal=rng.random() < 0.55)
    velocities = _velocities(rng, played)
    if rng.random() < 0.4:
        return strings(rng, played, velocities, tuning, piano=True), played
    bend = np.full(len(TIMES), tuning)
    return sounds.sampled(font, rng.choice(_PIANO_PROGRAMS), played, velocities, bend), played


def _guitar(rng: Generator, pieces: Repertoire, font: Path, tuning: float) -> tuple[Sound, Phrase]:
    kind = rng.random()
    if kind < 0.3:
        written = chord_phrases.strumming(rng, SECONDS)
    elif kind < 0.42:
        pulse = log_uniform(rng, 0.08, 0.3)
        written = phrases.tune(rng, SECONDS, int(rng.integers(12)), 40, 84, pulse, legato=True)
    else:
        choices = pieces.guitar if kind < 0.85 else pieces.piano
        written = chord_phrases.excerpt(rng, choices[rng.integers(len(choices))], SECONDS)
        written = written[(written[:, 2] >= 36) & (written[:, 2] <= 88)]
    stagger = log_uniform(rng, 0.002, 0.022)
    played = chord_phrases.performed(rng, written, stagger, pedal=rng.random() < 0.3)
    velocities = _velocities(rng, played)
    if rng.random() < 0.5:
        return strings(rng, played, velocities, tuning, piano=False), played
    bend = np.full(len(TIMES), tuning)
    return sounds.sampled(font, rng.choice(_GUITAR_PROGRAMS), played, velocities, bend), played


def _ensemble(
    rng: Generator, pieces: Repertoire, font: Path, tuning: float
) -> tuple[Sound, Phrase]:
    """Up to three parts of an arrangement, each on its own instrument."""
    parts = pieces.ensembles[rng.integers(len(pieces.ensembles))]
    start = rng.choice(parts[0].notes.onsets) - rng.uniform(0, 1)
    bend = np.full(len(TIMES), tuning)
    sound = np.zeros(sounds.LENGTH)
    played = []
    for number in [0, *(1 + rng.permutation(len(parts) - 1)[:2])]:
        written = chord_phrases.cut(chord_phrases.phrase_of([parts[number]]), start, SECONDS, 1, 0)
        part = chord_phrases.performed(rng, written, 0, pedal=False)
        program = parts[number].program % 88  # those above are pads and effects
        voice = sounds.sampled(font, program, part, _velocities(rng, part), bend)
        sound += unit(voice) * log_uniform(rng, 0.5, 1) * (len(part) > 0)
        played.append(part)
    return sound, np.concatenate(played)


def _labels(played: Phrase, tuning: float, frames: int) -> tuple[Labels, Labels]:
    """Onsets for each third of a semitone, and what sounds on each semitone, from 0 to 255."""
    times = np.arange(frames) * FRAME_SECONDS
    bins = LOWEST_PITCH + (np.arange(PITCHES * BINS_PER_SEMITONE) - 1) / BINS_PER_SEMITONE
    onsets = np.zeros((frames, len(bins)))
    sounding = np.zeros((frames, PITCHES))
    for start, end, key in played:
        pitch = key + tuning
        while pitch < LOWEST_PITCH - 0.5:
            pitch += 12
        while pitch > LOWEST_PITCH + PITCHES - 0.5:
            pitch -= 12
        shares = np.exp(-0.5 * ((bins - pitch) / _PITCH_SPREAD) ** 2)
        shares /= shares.sum()
        nearness = np.exp(-0.5 * ((times - start) / _ONSET_SPREAD) ** 2)
        onsets = np.maximum(onsets, np.outer(nearness, shares))
        during = (times >= start) & (times < min(end, start + _LONGEST_LABEL))
        by_semitone = shares.reshape(PITCHES, BINS_PER_SEMITONE).sum(axis=1)
        sounding[during] = np.maximum(sounding[during], by_semitone)
    return np.rint(255 * onsets).astype(np.uint8), np.rint(255 * sounding).astype(np.uint8)


def make_clip(seed: int, data: Path, fonts: list[Path]) -> dict[str, Labels]:
    """Six seconds of piano, guitar or an ensemble, with every note's onset and length."""
    rng = np.random.default_rng([seed, 1])
    font = fonts[rng.integers(len(fonts))]
    tuning = rng.uniform(-0.5, 0.5) if rng.random() < 0.6 else rng.normal(0, 0.08)
    player = (_piano, _guitar, _ensemble)[rng.choice(3, p=[0.45, 0.47, 0.08])]
    sound, played = player(rng, chord_phrases.repertoire(data), font, tuning)
    sound = unit(sound)
    if rng.random() < 0.75:
        sound = unit(surroundings.in_room(rng, sound))
    if rng.random() < 0.02 or not sound.any():
        sound, played = 0 * sound, played[:0]
    ratio_db = rng.uniform(5, 22) if rng.random() < 0.55 else rng.uniform(22, 70)
    noise = surroundings.noise(rng, font) / 10 ** (ratio_db / 20)
    views = spectral_views(surroundings.recorded(rng, sound + noise).astype(np.float32))[:-1]
    onsets, sounding = _labels(played, tuning, len(views))
    return {"views": views, "onsets": onsets, "sounding": sounding}


def write_file(number: int, data: Path, fonts: list[Path], folder: Path) -> None:
    """Write one file of clips, unless an earlier run did."""
    path = folder / f"{number:03}.npz"
    if path.exists():
        return
    seeds = range(number * CLIPS_PER_FILE, (number + 1) * CLIPS_PER_FILE)
    clips = [make_clip(seed, data, fonts) for seed in seeds]
    unfinished = path.with_suffix(".part")
    with unfinished.open("wb") as file:
        np.savez(file, **{key: np.array([clip[key] for clip in clips]) for key in clips[0]})
    unfinished.rename(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with melodies/")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fonts", type=Path, nargs="+", required=True)
    parser.add_argument("--files", type=int, default=FILES, help=f"of {CLIPS_PER_FILE} clips each")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    write = partial(write_file, data=options.data, fonts=options.fonts, folder=options.folder)
    with ProcessPoolExecutor() as pool:
        list(pool.map(write, range(options.files)))


if __name__ == "__main__":
    main()
