"""Generate labelled clips for the salience network.

python -m training.make_clips OUT_FOLDER --fonts A.sf2 B.sf2
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qbp.pitch.spectrum import FRAME_SECONDS, spectral_views
from training import phrases, players, sounds, surroundings
from training.phrases import END, PITCH, START, Phrase, chance, log_uniform
from training.players import Performance, Player
from training.sounds import CONTROL_RATE, SECONDS, TIMES, Curve, Sound, unit

STRUCK, SUSTAINED, SUNG = range(3)  # the families of instrument
CLIPS_PER_FILE = 250
USUAL_FILES = 40
HARD_FILES = 8  # come after the usual ones, and are for the second round of training

_USUAL_PLAYERS: dict[int, Player] = {
    STRUCK: players.struck,
    SUSTAINED: players.sustained,
    SUNG: players.sung,
}
_HARD_PLAYERS: dict[int, Player] = {
    STRUCK: players.strummed,
    SUSTAINED: players.fluting,
    SUNG: players.sung,
}
_BACKING_PROGRAMS = [0, 24, 25]  # the piano and two guitars
NO_TUNE = np.array([[-9.0, -8.0, 60.0]])  # one note, which ended long before the clip
_ONSET_WIDTH = 0.02  # s: the spread of the bell that labels an onset


@dataclass(frozen=True, eq=False)
class Clip:
    """The network's input for six seconds of sound, and what it should answer.

    Attributes:
        views: The `spectral_views`, shaped (frames, semitones, 12).
        pitch: The tune's pitch in each frame, or 0 in a rest.
        onset: How near each frame is to the beginning of a note, from 0 to 1.
        family: `STRUCK`, `SUSTAINED` or `SUNG`.
    """

    views: NDArray[np.uint8]
    pitch: NDArray[np.float32]
    onset: NDArray[np.float32]
    family: int


def make_clip(seed: int, fonts: list[Path]) -> Clip:
    """A random performance in a random place, through a random microphone."""
    rng = np.random.default_rng(seed)
    font = fonts[rng.integers(len(fonts))]
    key = int(rng.integers(12))
    family = int(rng.choice([STRUCK, SUSTAINED, SUNG], p=[0.44, 0.34, 0.22]))
    tuning = np.full(len(TIMES), rng.uniform(-0.5, 0.5))
    is_hard = seed >= USUAL_FILES * CLIPS_PER_FILE
    play = _HARD_PLAYERS[family] if is_hard else _USUAL_PLAYERS[family]
    performance = play(rng, font, key, tuning)

    sound = unit(performance.sound)
    melody = performance.melody
    if family != STRUCK and chance(rng, 0.1):
        sound += _backing(rng, font, key, performance)
    if chance(rng, 0.4 if family == SUNG else 0.7):
        sound = unit(surroundings.in_room(rng, sound))
    if chance(rng, 0.04) or not sound.any():  # some clips are noise alone
        sound = 0 * sound
        melody = NO_TUNE

    is_noisy = chance(rng, 0.6)
    snr_db = rng.uniform(2, 20) if is_noisy else rng.uniform(20, 75)
    noise = surroundings.noise(rng, font) / 10 ** (snr_db / 20)
    recording = surroundings.recorded(rng, sound + noise)
    return labelled(recording, melody, performance.bend, family)


def labelled(recording: Sound, melody: Phrase, bend: Curve, family: int) -> Clip:
    """The clip for a recording in which this is the tune."""
    views = spectral_views(recording.astype(np.float32))[:-1]
    points = np.arange(len(views)) * round(FRAME_SECONDS * CONTROL_RATE)  # one for each frame
    pitch = _pitch_labels(melody, bend)[points]
    onset = _onset_labels(melody)[points]
    return Clip(views, pitch, onset, family)


def write_file(number: int, fonts: list[Path], folder: Path) -> None:
    """Make and write the clips of one file."""
    first_seed = number * CLIPS_PER_FILE
    clips = [make_clip(seed, fonts) for seed in range(first_seed, first_seed + CLIPS_PER_FILE)]
    save_clips(clips, folder / f"{number:03}.npz")


def save_clips(clips: list[Clip], path: Path) -> None:
    """Write an array for each field of `Clip`, with a row for each clip."""
    np.savez(
        path,
        views=np.array([clip.views for clip in clips]),
        pitch=np.array([clip.pitch for clip in clips]),
        onset=np.array([clip.onset for clip in clips]),
        family=np.array([clip.family for clip in clips]),
    )


def _backing(rng: Generator, font: Path, key: int, performance: Performance) -> Sound:
    """Quieter chords from a second player, who is in tune with the first."""
    chords = phrases.accompaniment(rng, SECONDS, key, performance.melody, pulse=0.25)
    program = rng.choice(_BACKING_PROGRAMS)
    velocities = np.full(len(chords), 80.0)
    tuning = np.full(len(TIMES), performance.bend.mean())
    sound = sounds.sampled(font, program, chords, velocities, tuning)
    return unit(sound) * log_uniform(rng, 0.15, 0.7)


def _pitch_labels(melody: Phrase, bend: Curve) -> NDArray[np.float32]:
    """The tune's pitch at each control point, or 0 in a rest."""
    notes = melody[sounds.note_at(melody)]
    sounding = (notes[:, START] <= TIMES) & (notes[:, END] + 0.02 > TIMES)
    return np.where(sounding, notes[:, PITCH] + bend, 0).astype(np.float32)


def _onset_labels(melody: Phrase) -> NDArray[np.float32]:
    """A bell around each onset. A note that is sounding as the clip begins has its onset there."""
    heard = melody[melody[:, END] > 0.03]
    onsets = np.maximum(heard[:, START], 0)
    to_nearest = np.abs(TIMES[:, None] - onsets).min(axis=1, initial=np.inf)
    return np.exp(-0.5 * (to_nearest / _ONSET_WIDTH) ** 2).astype(np.float32)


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
