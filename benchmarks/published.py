"""Rerun Mervitz's experiment (2017): 90 queries among 500 songs, on piano, guitar and ocarina.

python -m benchmarks.published [MIDI_FOLDER]
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import qbp
from benchmarks.data import database
from benchmarks.report import Row, hardware, heading, percent, table
from qbp.evaluation import MadeQuery, NoteScores, Style, evaluate, make_queries, note_scores
from qbp.instruments import INSTRUMENTS
from qbp.pitch import harmonic_product_pitch

METHODS = "classic", "default"


@dataclass(frozen=True)
class Condition:
    """One kind of query in the thesis.

    Attributes:
        name: The name of its row.
        seconds: The shortest and the longest excerpt.
        wrong_notes: The share of the notes that are wrong.
        published: The thesis's top-1, top-5, top-10 and MRR.
    """

    name: str
    seconds: tuple[float, float]
    wrong_notes: float
    published: str


@dataclass(frozen=True)
class PublishedTranscription:
    """The thesis's figures for one instrument, in per cent."""

    instrument: str
    onset_f: float
    gross_pitch_error: float


CONDITIONS = [
    Condition("Perfect, 25–30 s", (25, 30), 0, "100 / 100 / 100, 1.000"),
    Condition("Distorted, 15–20 s", (15, 20), 1 / 6, "82.2 / 88.9 / 91.1, 0.844"),
    Condition("Distorted, 25–30 s", (25, 30), 1 / 6, "93.3 / 94.4 / 95.6, 0.941"),
]
# The pitch errors are those of the thesis's table 5. Over all three, its test gave 1.48.
PUBLISHED_NOTES = [
    PublishedTranscription("piano", onset_f=98.9, gross_pitch_error=1.26),
    PublishedTranscription("guitar", onset_f=98.5, gross_pitch_error=2.17),
    PublishedTranscription("ocarina", onset_f=90.6, gross_pitch_error=2.74),
]


def rank_rows(db: qbp.Database, style: Style, count: int, seed: int) -> Iterator[Row]:
    """How well each method finds the songs, under each condition."""
    for condition in CONDITIONS:
        own_style = replace(style, seconds=condition.seconds, wrong_notes=condition.wrong_notes)
        queries = list(make_queries(count, own_style, db=db, seed=seed))
        row: Row = [condition.name, condition.published]
        for method in METHODS:
            scores = evaluate(queries, db=db, method=method)
            tops = " / ".join(map(percent, (scores.top1, scores.top5, scores.top10)))
            row.append(f"{tops}, {scores.mrr:.3f}")
        yield row


def error_between_true_onsets(query: MadeQuery) -> float:
    """The gross pitch error as the thesis measures it, with the true onsets given."""
    sound = query.recording
    harmonics = INSTRUMENTS[query.instrument].harmonics
    onset_samples = np.rint(query.notes.onsets * sound.sample_rate).astype(int)
    _before_first_note, *notes = np.split(sound.samples, onset_samples)
    heard = [harmonic_product_pitch(note, sound.sample_rate, harmonics=harmonics) for note in notes]
    return float(np.mean(np.abs(heard - query.notes.pitches) > 0.5))


def transcription_scores(queries: list[MadeQuery], method: str) -> NoteScores:
    """The mean scores of one method's transcriptions."""
    scores = []
    for query in queries:
        heard = qbp.transcribe(query.recording, instrument=query.instrument, method=method)
        scores.append(note_scores(query.notes, heard.notes))
    return NoteScores.mean(scores)


def note_rows(queries: list[MadeQuery]) -> Iterator[Row]:
    """How well each method transcribes each instrument."""
    for published in PUBLISHED_NOTES:
        own = [query for query in queries if query.instrument == published.instrument]
        classic = transcription_scores(own, "classic")
        default = transcription_scores(own, "default")
        with_true_onsets = float(np.mean([error_between_true_onsets(query) for query in own]))
        yield [
            published.instrument,
            published.onset_f,
            percent(classic.onset_f),
            percent(default.onset_f),
            published.gross_pitch_error,
            percent(with_true_onsets),
            percent(classic.gross_pitch_error),
            percent(default.gross_pitch_error),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="by default, the built-in tunes")
    parser.add_argument("--queries", type=int, default=90)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--soundfont", default="auto", help="a file, or none")
    options = parser.parse_args()
    db = database(options.folder) if options.folder else qbp.Database.builtin()
    soundfont = None if options.soundfont == "none" else options.soundfont
    style = Style(seconds=(25, 30), soundfont=soundfont)

    hardware()
    print(f"{options.queries} generated queries among {len(db)} songs, played by {style.sound}.")
    print("The published figures are for other songs and other sounds.")
    heading("Top-1 / top-5 / top-10 in per cent, and MRR")
    table(["Queries", "Published", *METHODS], rank_rows(db, style, options.queries, options.seed))

    heading("Onset F and gross pitch error in per cent, on the perfect queries")
    headers = [
        "Instrument",
        "Onset F: published",
        "Onset F: classic",
        "Onset F: default",
        "Pitch error: published",
        "Pitch error: classic, given the true onsets",
        "Pitch error: classic",
        "Pitch error: default",
    ]
    perfect = list(make_queries(options.queries, style, db=db, seed=options.seed))
    table(headers, note_rows(perfect))


if __name__ == "__main__":
    main()
