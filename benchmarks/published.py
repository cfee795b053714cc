"""Rerun Mervitz's experiment (2017): 90 queries among 500 songs, on piano, guitar and ocarina.

python -m benchmarks.published [MIDI_FOLDER]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import qbp
from benchmarks.data import database
from benchmarks.report import hardware, heading, percent, table
from qbp.evaluation import MadeQuery, NoteScores, Style, evaluate, make_queries, note_scores
from qbp.instruments import INSTRUMENTS
from qbp.pitch import harmonic_product_pitch

METHODS = "classic", "default"
# Shortest and longest excerpt, share of wrong notes, and the published top-1/5/10 and MRR.
CONDITIONS = {
    "Perfect, 25–30 s": ((25, 30), 0, "100 / 100 / 100, 1.000"),
    "Distorted, 15–20 s": ((15, 20), 1 / 6, "82.2 / 88.9 / 91.1, 0.844"),
    "Distorted, 25–30 s": ((25, 30), 1 / 6, "93.3 / 94.4 / 95.6, 0.941"),
}
# Onset F, and the gross pitch error of the thesis's table 5. Over all three, its test gave 1.48.
PUBLISHED_NOTES = {"piano": (98.9, 1.26), "guitar": (98.5, 2.17), "ocarina": (90.6, 2.74)}


def rank_rows(db: qbp.Database, style: Style, count: int, seed: int) -> Iterator[list[str]]:
    for name, (seconds, wrong, published) in CONDITIONS.items():
        queries = list(
            make_queries(
                count, replace(style, seconds=seconds, wrong_notes=wrong), db=db, seed=seed
            )
        )
        row = [name, published]
        for method in METHODS:
            scores = evaluate(queries, db=db, method=method)
            tops = " / ".join(map(percent, (scores.top1, scores.top5, scores.top10)))
            row.append(f"{tops}, {scores.mrr:.3f}")
        yield row


def error_between_true_onsets(query: MadeQuery) -> float:
    """The thesis measures its pitch stage alone, by giving it the true onsets."""
    sound, harmonics = query.recording, INSTRUMENTS[query.instrument].harmonics
    stretches = np.split(sound.samples, np.rint(query.notes.onsets * sound.sample_rate).astype(int))
    heard = [
        harmonic_product_pitch(s, sound.sample_rate, harmonics=harmonics) for s in stretches[1:]
    ]
    return float(np.mean(np.abs(heard - query.notes.pitches) > 0.5))


def scored(query: MadeQuery, method: str) -> NoteScores:
    heard = qbp.transcribe(query.recording, instrument=query.instrument, method=method)
    return note_scores(query.notes, heard.notes)


def note_rows(queries: list[MadeQuery]) -> Iterator[list[object]]:
    for instrument, (onset_f, pitch_error) in PUBLISHED_NOTES.items():
        own = [query for query in queries if query.instrument == instrument]
        classic, default = (NoteScores.mean([scored(q, method) for q in own]) for method in METHODS)
        alone = float(np.mean([error_between_true_onsets(query) for query in own]))
        errors = alone, classic.gross_pitch_error, default.gross_pitch_error
        onsets = map(percent, (classic.onset_f, default.onset_f))
        yield [instrument, onset_f, *onsets, pitch_error, *map(percent, errors)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="by default, the built-in tunes")
    parser.add_argument("--queries", type=int, default=90)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--soundfont", default="auto", help="a file, or none")
    options = parser.parse_args()
    db = database(options.folder) if options.folder else qbp.Database.builtin()
    style = Style(
        seconds=(25, 30), soundfont=None if options.soundfont == "none" else options.soundfont
    )

    hardware()
    print(f"{options.queries} generated queries among {len(db)} songs, played by {style.sound}.")
    print("The published figures are for other songs and other sounds.")
    heading("Top-1 / top-5 / top-10 in per cent, and MRR")
    table(["Queries", "Published", *METHODS], rank_rows(db, style, options.queries, options.seed))
    heading("Onset F and gross pitch error in per cent, on the perfect queries")
    table(
        [
            "Instrument",
            "F: published",
            *METHODS,
            "Error: published",
            "classic, true onsets",
            *METHODS,
        ],
        note_rows(list(make_queries(options.queries, style, db=db, seed=options.seed))),
    )


if __name__ == "__main__":
    main()
