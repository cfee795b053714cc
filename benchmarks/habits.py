"""Top-1 for the things that people really do, one at a time, on generated recordings.

python -m benchmarks.habits DATA
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
from numpy.random import Generator

import qbp
from benchmarks import playing
from benchmarks.data import data_parser, melodies, melody_part
from benchmarks.non_tunes import non_tunes
from benchmarks.report import Row, hardware, heading, percent, table
from qbp.audio import Recording
from qbp.evaluation import Style, Trial, evaluate, synthesise
from qbp.evaluation.acoustics import in_room, with_noise
from qbp.evaluation.playing import distort, excerpt, humanise
from qbp.evaluation.synthesis import SAMPLE_RATE, find_soundfont
from qbp.scores import read_scores, top_line
from qbp.scores.voices import together

# Words from the titles of the classical pieces in `well-known`.
CLASSICAL = "Canon", "Clair de Lune", "Elise", "Gymno", "Maple", "Moonlight", "Turca", "Entertainer"
_TAKES_OF_EACH_PIECE = 3
_WRONG_NOTES = 0.1  # as a share
_ROOM_SECONDS = 0.5
_SNR_DB = 20


def habits(speech: list[Recording]) -> dict[str, playing.Habit]:
    """Each habit, by the name of its row. Without any `speech`, talk is left out."""
    by_name: dict[str, playing.Habit] = {
        "None of these": playing.plainly,
        "A third of the tempo": partial(playing.stretched, stretch=3),
        "Half as fast again": partial(playing.stretched, stretch=2 / 3),
        "Hesitating at every fourth note": playing.hesitating,
        "A pause of 10 s": playing.with_long_pause,
        "A false start": playing.false_start,
        "Played twice": playing.twice,
        "Talk first": partial(playing.after_talk, speech=cycle(speech)),
        "20 s of silence first": playing.after_silence,
        "A guitar's chords and ringing strings": playing.strummed,
        "Drones as loud as the tune": partial(playing.on_reed, drone=0.7),
        "Vibrato of ±0.7 semitones": partial(playing.on_reed, vibrato=0.7),
        "Sinking by two semitones": partial(playing.on_reed, vibrato=0.2, drift=-2),
    }
    if not speech:
        del by_name["Talk first"]
    return by_name


def pop_excerpts(data: Path, rng: Generator) -> dict[str, qbp.Notes]:
    """12 s of each song's tune in human timing, by the name of its file."""
    excerpts = {}
    for path in sorted((data / "melodies/pop-500").glob("*.mid"))[20:]:
        tune = top_line(melody_part(path).notes)
        excerpts[path.name] = humanise(excerpt(tune, 12, rng), rng)
    return excerpts


def repeated_share(notes: qbp.Notes) -> float:
    """The share of the notes that have the pitch of the note before."""
    return float(np.mean(np.diff(notes.pitches) == 0))


def recorded(samples: np.ndarray, answer: str, rng: Generator) -> Trial:
    """The samples as a query, in a small room with some noise."""
    echoing = in_room(samples, _ROOM_SECONDS, rng)
    heard = with_noise(echoing, _SNR_DB, None, rng)
    return Trial(answer, Recording(heard, SAMPLE_RATE), answers=(answer,))


def classical_trials(db: qbp.Database, rng: Generator) -> Iterator[Trial]:
    """Excerpts of 15 s of each classical piece, with all its parts."""
    for song in db:
        if any(word in song.title for word in CLASSICAL):
            parts = read_scores(song.source)[0].parts
            whole = together(*(part.notes for part in parts))
            for _ in range(_TAKES_OF_EACH_PIECE):
                notes = humanise(excerpt(whole, 15, rng), rng)
                samples = synthesise(notes, soundfont=find_soundfont())
                yield replace(recorded(samples, song.title, rng), name=song.source)


def row(name: str, queries: list[Trial], db: qbp.Database) -> Row:
    """Search for the queries, and give their row of the table."""
    scores = evaluate(queries, db=db)
    right_and_found = np.mean([outcome.found and outcome.rank == 1 for outcome in scores.outcomes])
    return [name, scores.queries, percent(scores.top1), percent(float(right_and_found))]


def rows(data: Path, count: int) -> Iterator[Row]:
    """A row for each habit, and then for two kinds of music that are hard in themselves."""
    rng = np.random.default_rng(0)
    pop = melodies(data, "pop-500")
    excerpts = pop_excerpts(data, rng)
    speech = [sound.recording for sound in non_tunes(data, 6, seed=0) if sound.kind == "speech"]
    for name, play in habits(speech).items():
        queries = []
        for file in list(excerpts)[:count]:
            samples = play(distort(excerpts[file], _WRONG_NOTES), rng)
            queries.append(recorded(samples, file, rng))
        yield row(name, queries, pop)

    flattest = sorted(excerpts, key=lambda file: -repeated_share(excerpts[file]))[:count]
    repeated = np.mean([repeated_share(excerpts[file]) for file in flattest])
    queries = [recorded(playing.plainly(excerpts[file], rng), file, rng) for file in flattest]
    yield row(f"The most repeated notes ({repeated:.0%} of all)", queries, pop)

    with_classical = melodies(data, "well-known", "pop-500")
    queries = list(classical_trials(with_classical, rng))
    yield row("A classical piece with both hands, from anywhere", queries, with_classical)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--queries", type=int, default=20, help="for each habit")
    options = parser.parse_args()
    hardware()
    heading(f"Per cent, with no instrument given; played by {Style().sound}")
    table(["Habit", "Queries", "Top-1", "Top-1 and `found`"], rows(options.data, options.queries))


if __name__ == "__main__":
    main()
