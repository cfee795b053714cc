"""Top-1 for the things that people really do, one at a time, on generated recordings.

python -m benchmarks.habits DATA
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
from numpy.random import Generator

import qbp
from benchmarks.data import data_parser, melodies
from benchmarks.non_tunes import non_tunes
from benchmarks.report import hardware, heading, percent, table
from qbp.audio import Recording
from qbp.evaluation import Evaluation, Style, Trial, evaluate, synthesise
from qbp.evaluation.acoustics import in_room, with_noise
from qbp.evaluation.playing import distort, excerpt, humanise, into_range
from qbp.evaluation.synthesis import SAMPLE_RATE, TIMBRES, find_soundfont
from qbp.scores import read_scores
from qbp.scores.voices import together

CLASSICAL = "Canon", "Clair de Lune", "Elise", "Gymno", "Maple", "Moonlight", "Turca", "Entertainer"
Habit = Callable[[qbp.Notes, Generator], np.ndarray]


def sound(notes: qbp.Notes, rng: Generator, instrument: str | None = None) -> np.ndarray:
    instrument = instrument or str(rng.choice(list(TIMBRES)))
    notes = into_range(notes, TIMBRES[instrument].centre, rng)
    return synthesise(notes, instrument, soundfont=find_soundfont())


def timed(notes: qbp.Notes, scale: float = 1, delays: np.ndarray | float = 0) -> qbp.Notes:
    return qbp.Notes(notes.onsets * scale + delays, notes.durations * scale, notes.pitches)


def false_start(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    fluffed = notes[: rng.integers(4, 8)]
    return sound(together(fluffed, timed(notes, delays=fluffed.ends[-1] + 0.8)), rng)


def hesitating(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    waits = rng.uniform(0.3, 1.5, len(notes)) * (rng.random(len(notes)) < 0.25)
    return sound(timed(notes, 1.5, waits.cumsum()), rng)


def twice(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    return sound(together(notes, timed(notes, delays=notes.ends[-1])), rng)


def strummed(notes: qbp.Notes, rng: Generator) -> np.ndarray:
    """Strings ring on, and every third note tops a chord."""
    ringing, tops = qbp.Notes(notes.onsets, notes.durations + 1, notes.pitches), notes[::3]
    chords = [
        qbp.Notes(tops.onsets - 0.012 * n, tops.durations + 1, tops.pitches - below)
        for n, below in enumerate((rng.choice([3, 4, 5], len(tops)), 8, 12), 1)
    ]
    return sound(together(ringing, *chords), rng, "guitar")


def reed(pitches: np.ndarray) -> np.ndarray:
    phase = np.cumsum(2 * np.pi * 440 * 2 ** ((pitches - 69) / 12) / SAMPLE_RATE)
    return sum(np.sin(k * phase) / k for k in range(1, 9))


def sustained(
    notes: qbp.Notes, vibrato: float = 0, drift: float = 0, drone: float = 0
) -> np.ndarray:
    """A reedy tone. Vibrato and the drift over the whole clip are in semitones."""
    notes = into_range(notes, 66)
    time = np.arange(0, notes.ends[-1], 1 / SAMPLE_RATE)
    at = (np.searchsorted(notes.onsets, time) - 1).clip(0)
    level = np.clip(np.minimum(time - notes.onsets[at], notes.ends[at] - time) / 0.02, 0, 1)
    pitches = notes.pitches[at] + vibrato * np.sin(2 * np.pi * 5.5 * time) + drift * time / time[-1]
    tonic = np.full(len(time), np.median(notes.pitches) - 12)
    return level * reed(pitches) + drone * (reed(tonic) + reed(tonic - 12))


def mostly_repeats(notes: qbp.Notes) -> float:
    return float(np.mean(np.diff(notes.pitches) == 0))


def habits(speech: Iterator[Recording]) -> dict[str, Habit]:
    return {
        "None of these": sound,
        "A third of the tempo": lambda notes, rng: sound(timed(notes, 3), rng),
        "Half as fast again": lambda notes, rng: sound(timed(notes, 2 / 3), rng),
        "Hesitating at every fourth note": hesitating,
        "A pause of 10 s": lambda notes, rng: sound(
            timed(notes, 1, 10.0 * (notes.onsets > 5)), rng
        ),
        "A false start": false_start,
        "Played twice": twice,
        "Talk first": lambda notes, rng: np.r_[next(speech).samples, sound(notes, rng)],
        "20 s of silence first": lambda notes, rng: sound(timed(notes, delays=20), rng),
        "A guitar's chords and ringing strings": strummed,
        "Drones as loud as the tune": lambda notes, _: sustained(notes, drone=0.7),
        "Vibrato of ±0.7 semitones": lambda notes, _: sustained(notes, vibrato=0.7),
        "Sinking by two semitones": lambda notes, _: sustained(notes, vibrato=0.2, drift=-2),
    }


def trial(samples: np.ndarray, answers: tuple[str, ...], rng: Generator) -> Trial:
    heard = with_noise(in_room(samples, 0.5, rng), 20, None, rng)
    return Trial(answers[0], Recording(heard, SAMPLE_RATE), answers)


def row(name: str, scores: Evaluation) -> list[object]:
    found = np.mean([outcome.found and outcome.rank == 1 for outcome in scores.outcomes])
    return [name, scores.queries, percent(scores.top1), percent(float(found))]


def rows(data: Path, count: int) -> Iterator[list[object]]:
    rng, db = np.random.default_rng(0), melodies(data, "pop-500")
    files = sorted((data / "melodies/pop-500").glob("*.mid"))[20:]
    tunes = {
        f.name: next(p.notes for p in read_scores(f)[0].parts if p.name == "MELODY") for f in files
    }
    cuts = {
        name: humanise(excerpt(qbp.scores.top_line(tune), 12, rng), rng)
        for name, tune in tunes.items()
    }
    speech = [recording for kind, recording in non_tunes(data, 6, seed=0) if kind == "speech"]
    for name, habit in habits(cycle(speech)).items():
        if speech or name != "Talk first":
            played = [
                trial(habit(distort(cuts[f], 0.1), rng), (f,), rng) for f in list(cuts)[:count]
            ]
            yield row(name, evaluate(played, db=db))

    flat = sorted(cuts, key=lambda name: -mostly_repeats(cuts[name]))[:count]
    name = (
        f"The most repeated notes ({np.mean([mostly_repeats(cuts[f]) for f in flat]):.0%} of all)"
    )
    yield row(name, evaluate([trial(sound(cuts[f], rng), (f,), rng) for f in flat], db=db))

    db, played = melodies(data, "well-known", "pop-500"), []
    for song in db:
        if any(title in song.title for title in CLASSICAL):
            whole = together(*(part.notes for part in read_scores(song.source)[0].parts))
            for _ in range(3):
                cut = humanise(excerpt(whole, 15, rng), rng)
                samples = synthesise(cut, soundfont=find_soundfont())
                played.append(replace(trial(samples, (song.title,), rng), name=song.source))
    yield row("A classical piece with both hands, from anywhere", evaluate(played, db=db))


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--queries", type=int, default=20, help="for each habit")
    options = parser.parse_args()
    hardware()
    heading(f"Per cent, with no instrument given; played by {Style().sound}")
    table(["Habit", "Queries", "Top-1", "Right and found"], rows(options.data, options.queries))


if __name__ == "__main__":
    main()
