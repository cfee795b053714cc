"""The queries that the confidences are fitted on, each with the database that it is searched in.

They are the fitting part of the real sets, sounds that hold no tune, and generated queries. None
is generated from a song that a checking query has as its answer.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

import qbp
from benchmarks.backing import for_sound_files, write_all_with_backing
from benchmarks.data import OUTPUT, database, melodies, trials, was_fitted_on
from benchmarks.music import tuning_tracks
from benchmarks.non_tunes import non_tunes
from qbp.evaluation import Style, Trial, make_queries
from training.band_queries import band_queries, band_songs, played_queries
from training.chord_queries import chord_queries

GENERATED_LINES = 240
GENERATED_CHORDS = 90  # for each folder of songs
LONG_TAKES = 10  # likewise, of 25 to 60 s


def confidence_queries(data: Path) -> Iterator[tuple[qbp.Database, Iterator[Trial]]]:
    """Each database, with its queries."""
    yield melodies(data, "folkoteca", "pop-rest", "qbsh"), _line_queries(data)
    yield (
        melodies(data, "piano-works"),
        _chord_queries(data, "piano-works", "piano", "keyboard-10s", "pianists-10s"),
    )
    yield (
        melodies(data, "arrangements"),
        _chord_queries(data, "arrangements", "guitar", "guitar-parts"),
    )
    yield melodies(data, "pop-rest"), _chord_queries(data, "pop-rest", "piano")
    yield _tunes_alone(data), band_queries(data)
    sound_files = [*band_songs(data), *_hummed_songs(data), *tuning_tracks()]
    yield database(data / "melodies/pop-500", *sound_files), _queries_for_sound(data)
    yield database(*sound_files), _queries_for_sound(data)


def _tunes_alone(data: Path) -> qbp.Database:
    """Only the melody of each song of `pop-rest`, as a karaoke file has it."""
    db = qbp.Database(OUTPUT / "tunes-alone.qbp")
    db.add(data / "melodies/pop-rest", track=1)
    return db


def _hummed_songs(data: Path) -> list[Path]:
    """`qbsh` as sound, on other instruments than those of the benchmark. It is made once."""
    folder = OUTPUT / "hummed-songs"
    if not folder.exists():
        folder.mkdir(parents=True)
        write_all_with_backing(data / "melodies/qbsh", folder, first_seed=3)
    return sorted(folder.iterdir())


def _queries_for_sound(data: Path) -> Iterator[Trial]:
    yield from played_queries(data)
    hums = [trial for trial in trials(data, "hummed") if was_fitted_on("hummed", trial)]
    yield from map(for_sound_files, hums)
    players = [trial for trial in trials(data, "players-6s") if was_fitted_on("players-6s", trial)]
    yield from (replace(trial, answers=()) for trial in players)


def _line_queries(data: Path) -> Iterator[Trial]:
    for name in ("players-15s", "players-6s", "hummed"):
        yield from (trial for trial in trials(data, name) if was_fitted_on(name, trial))
    for sound in non_tunes(data, 15, seed=1000):
        yield Trial("no tune", sound.recording, answers=())

    rng = np.random.default_rng(0)
    db = melodies(data, "pop-rest", "qbsh")
    rooms = sorted((data / "rooms").iterdir())
    noises = sorted((data / "noise").iterdir())
    for seed in range(GENERATED_LINES):
        style = _random_style(rng, rooms, noises)
        instrument = ("piano", "guitar", "ocarina")[seed % 3]
        for made in make_queries(1, style, db=db, instruments=[instrument], seed=seed):
            yield Trial("line", made.recording, answers=(Path(made.song.source).name,))


def _chord_queries(data: Path, folder: str, instrument: str, *sets: str) -> Iterator[Trial]:
    for_checking: set[str] = set()
    for name in sets:
        for trial in trials(data, name):
            if was_fitted_on(name, trial):
                yield trial
            else:
                for_checking.update(trial.answers)
    files = sorted((data / "melodies" / folder).glob("*.mid"))
    songs = [file for file in files if file.name not in for_checking]
    yield from chord_queries(data, songs, instrument, GENERATED_CHORDS, seed=10)
    yield from chord_queries(data, songs, instrument, LONG_TAKES, seed=11, seconds=(25, 60))


def _random_style(rng: Generator, rooms: list[Path], noises: list[Path]) -> Style:
    is_rough = rng.random() < 0.7
    seconds = float(np.exp(rng.uniform(np.log(3), np.log(40))))
    return Style(
        seconds=(seconds, seconds),
        wrong_notes=rng.choice([0, 0.1, 1 / 6, 0.25, 0.4]),
        transpose=True,
        human_timing=True,
        room=rooms[rng.integers(len(rooms))] if is_rough else None,
        noise=noises[rng.integers(len(noises))],
        snr_db=rng.uniform(3, 20) if is_rough else 50,
    )
