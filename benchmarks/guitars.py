"""Hold `classic` to its specification on a piano, an ocarina and several guitars.

python -m benchmarks.guitars DATABASE [--soundfonts FILE ...]

DATABASE is a file made by `qbp db add`. The conditions are the thesis's harder ones: 15 to 20 s,
with every sixth note wrong. Among 500 songs, it asks for a top-1/5/10 of 55/75/85%.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import qbp
from benchmarks.report import heading, table
from qbp.audio import Recording
from qbp.evaluation import MadeQuery, Style, evaluate, make_queries, synthesise
from qbp.evaluation.synthesis import SAMPLE_RATE, TIMBRES, find_soundfont
from qbp.notes import Notes

# Each row's instrument, and its General MIDI program from 0.
SOUNDS = {
    "piano": ("piano", 0),
    "ocarina": ("ocarina", 79),
    "nylon guitar": ("guitar", 24),
    "steel guitar": ("guitar", 25),
    "clean electric guitar": ("guitar", 27),
}
STYLE = Style(seconds=(15, 20), wrong_notes=1 / 6, soundfont=None)
RING_SECONDS = 1.0  # for which a ringing note sounds past its written end


def left_ringing(notes: Notes) -> Notes:
    """Let each note ring on over the next ones, unless its own pitch is struck again."""
    gaps = notes.onsets - notes.onsets[:, None]
    is_repeat = (notes.pitches == notes.pitches[:, None]) & (gaps > 0)
    until_repeat = np.where(is_repeat, gaps, np.inf).min(axis=1)
    durations = np.minimum(notes.durations + RING_SECONDS, until_repeat)
    return Notes(notes.onsets, durations, notes.pitches)


def played(query: MadeQuery, program: int, soundfont: Path, *, ringing: bool) -> MadeQuery:
    """The same notes on one program of a SoundFont."""
    notes = left_ringing(query.notes) if ringing else query.notes
    timbre = replace(TIMBRES[query.instrument], program=program)
    with patch.dict(TIMBRES, {query.instrument: timbre}):
        samples = synthesise(notes, query.instrument, soundfont=soundfont)
    return replace(query, recording=Recording(samples, SAMPLE_RATE), sound=soundfont.name)


def tops(queries: list[MadeQuery], db: qbp.Database) -> str:
    scores = evaluate(queries, db=db, method="classic")
    return " / ".join(f"{100 * share:.0f}" for share in (scores.top1, scores.top5, scores.top10))


def rows(db: qbp.Database, soundfonts: list[Path], count: int, seed: int) -> Iterator[list[str]]:
    for name, (instrument, program) in SOUNDS.items():
        queries = list(make_queries(count, STYLE, db=db, instruments=[instrument], seed=seed))
        can_ring = not TIMBRES[instrument].tonguing
        for font in soundfonts:
            damped = [played(query, program, font, ringing=False) for query in queries]
            row = [name, font.stem, tops(damped, db), ""]
            if can_ring:
                row[-1] = tops([played(q, program, font, ringing=True) for q in queries], db)
            yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", type=Path, help="the file of the songs")
    parser.add_argument("--soundfonts", type=Path, nargs="+", default=[find_soundfont()])
    parser.add_argument("--queries", type=int, default=30, help="for each figure")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if None in options.soundfonts:
        parser.error("No SoundFont was found. Install FluidSynth, and give --soundfonts.")
    db = qbp.Database(options.database)

    heading(f"Top-1 / top-5 / top-10 in per cent, of {options.queries} queries in {len(db)} songs")
    measured = rows(db, options.soundfonts, options.queries, options.seed)
    table(["Instrument", "SoundFont", "Damped", "Ringing"], measured)


if __name__ == "__main__":
    main()
