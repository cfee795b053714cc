"""Generated bands, as queries and as stored songs, for fitting the confidence in a noisy tune.

They play songs of `pop-rest` that the lead network was not trained on.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator

import qbp
from benchmarks.data import OUTPUT
from qbp.audio import Recording
from qbp.evaluation import Style, Trial, make_query
from qbp.evaluation.acoustics import in_room, with_noise
from qbp.evaluation.synthesis import SAMPLE_RATE as ROOM_RATE
from qbp.pitch.spectrum import SAMPLE_RATE
from training import bands, chord_phrases
from training.chord_queries import FONTS
from training.make_band_clips import at_unit_level
from training.phrases import END, START, Phrase
from training.sounds import SECONDS, unit

SONGS = 40
PIECES = 6  # of six seconds, in each song
LEAD_DB = -9, 2  # above the backing: lower than in training, since real bands are harder to follow
FOLDER = OUTPUT / "bands"


def band_songs(data: Path) -> list[Path]:
    """A sound file of each song, named as its MIDI file is. They are made once."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    paths = []
    for seed, score in enumerate(_scores(data)):
        paths.append(FOLDER / f"{score.stem}.flac")
        if not paths[-1].exists():
            sound = _performance(bands.arrangement_of(score), seed)
            soundfile.write(paths[-1], sound / np.abs(sound).max(), SAMPLE_RATE)
    return paths


def band_queries(data: Path) -> Iterator[Trial]:
    """Clips of the bands, half of them in a room, whose answers are the MIDI files."""
    rng = np.random.default_rng(0)
    for path in band_songs(data):
        samples = qbp.audio.read_audio(path).at_rate(ROOM_RATE)
        for is_in_room in (False, True):
            length = int(rng.uniform(6, 18) * ROOM_RATE)
            first = rng.integers(len(samples) - length)
            clip = samples[first : first + length]
            if is_in_room:
                clip = in_room(clip, _any_of(rng, data / "rooms"), rng)
                clip = with_noise(clip, rng.uniform(8, 25), _any_of(rng, data / "noise"), rng)
            yield Trial("band", Recording.from_array(clip, ROOM_RATE), (f"{path.stem}.mid",))


def played_queries(data: Path) -> Iterator[Trial]:
    """The bands' tunes on one instrument, whose answers are the sound files."""
    rng = np.random.default_rng(1)
    for score in _scores(data):
        line = _opening(bands.arrangement_of(score).line)
        notes = qbp.Notes(line[:, START], line[:, END] - line[:, START], line[:, 2])
        for instrument in ("piano", "guitar", "ocarina"):
            style = Style(
                seconds=(6, 18),
                wrong_notes=rng.choice([0, 0.1, 0.2]),
                transpose=True,
                human_timing=True,
                room=_any_of(rng, data / "rooms"),
                noise=_any_of(rng, data / "noise"),
                snr_db=rng.uniform(8, 30),
            )
            made = make_query(notes, instrument, style, seed=int(rng.integers(2**31)))
            yield Trial("played", made.recording, (f"{score.stem}.flac",))


def _scores(data: Path) -> list[Path]:
    return sorted((data / "melodies/pop-rest").glob("*.mid"))[-SONGS:]


def _opening(line: Phrase) -> Phrase:
    return line[line[:, START] < line[0, START] + PIECES * SECONDS]


def _performance(song: bands.Arrangement, seed: int) -> np.ndarray:
    """Every piece begins from the same seed, and so has the same players."""
    pieces = []
    for start in song.line[0, START] + SECONDS * np.arange(PIECES):
        rng = np.random.default_rng([seed, 3])
        font = FONTS[rng.integers(len(FONTS))]
        gain = 10 ** (rng.uniform(*LEAD_DB) / 20)
        cut = partial(chord_phrases.cut, start=start, seconds=SECONDS, slowing=1, semitones=0)
        parts = [(part.program, cut(chord_phrases.phrase_of([part]))) for part in song.others]
        sound = unit(bands.backing_of(np.random.default_rng(seed), font, parts, tuning=0.0))
        if len(line := cut(song.line)):
            sound += gain * at_unit_level(bands.lead_of(rng, font, line, tuning=0.0))
        pieces.append(sound)
    return np.concatenate(pieces)


def _any_of(rng: Generator, folder: Path) -> Path:
    paths = sorted(folder.iterdir())
    return paths[rng.integers(len(paths))]
