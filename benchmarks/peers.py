"""qbp beside basic-pitch and pYIN: as transcribers, and as front ends to qbp's own matcher.

python -m benchmarks.peers DATA
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

import qbp
from benchmarks.data import SETS, data_parser, melodies, trials
from benchmarks.report import hardware, heading, percent, table
from benchmarks.transcribers import basic_pitch, pyin
from qbp.audio import read_audio
from qbp.evaluation import NoteScores, evaluate, note_scores, read_notes

TRANSCRIBERS: dict[str, Callable[[Path], qbp.Notes]] = {
    "qbp": lambda path: qbp.transcribe(path).notes,
    "basic-pitch": basic_pitch,
    "pYIN": pyin,
}


def note_rows(data: Path) -> Iterator[list[object]]:
    queries = trials(data, "notes")
    length, own = sum(read_audio(trial.query).seconds for trial in queries), None
    for name, transcribe in TRANSCRIBERS.items():
        transcribe(queries[0].query)  # loads and compiles
        began = perf_counter()
        heard = [transcribe(trial.query) for trial in queries]
        spent = perf_counter() - began
        own = own or spent
        truths = [read_notes(trial.query.with_name(trial.answers[0])) for trial in queries]
        scores = NoteScores.mean(list(map(note_scores, truths, heard)))
        times = f"{15_000 * spent / length:.0f}", f"{spent / own:.1f}"
        yield [name, f"{scores.onset_f:.3f}", f"{scores.note_f:.3f}", *times]


def search_rows(data: Path, count: int) -> Iterator[list[object]]:
    for name in list(SETS)[:6]:
        db, every = melodies(data, *SETS[name]), trials(data, name)
        queries = [every[i] for i in np.random.default_rng(0).permutation(len(every))[:count]]
        row = [name, len(queries), percent(evaluate(queries, db=db, instrument="auto").top1)]
        for transcribe in TRANSCRIBERS.values():
            written = [replace(trial, query=transcribe(trial.query)) for trial in queries]
            row.append(percent(evaluate(written, db=db).top1))
        yield row


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--queries", type=int, default=15, help="from each set, at random")
    options = parser.parse_args()
    hardware()
    heading("Transcribing the set `notes`, from the file")
    table(
        ["Transcriber", "Onset F", "Note F", "ms for 15 s", "Time / qbp's"], note_rows(options.data)
    )
    heading("Top-1 in per cent: qbp whole, then each transcriber's notes in qbp's matcher")
    names = [f"{name}'s notes" for name in TRANSCRIBERS]
    table(["Set", "Clips", "qbp", *names], search_rows(options.data, options.queries))


if __name__ == "__main__":
    main()
