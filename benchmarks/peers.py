"""qbp beside basic-pitch and pYIN: as transcribers, and as front ends to qbp's own matcher.

python -m benchmarks.peers DATA
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import qbp
from benchmarks.data import MAIN_SETS, SETS, data_parser, melodies, trials
from benchmarks.report import Row, hardware, heading, milliseconds, percent, table, timed
from benchmarks.transcribers import basic_pitch, pyin
from qbp.audio import read_audio
from qbp.evaluation import NoteScores, evaluate, note_scores, read_notes

# qbp comes first, since the others' times are divided by its time.
TRANSCRIBERS: dict[str, Callable[[Path], qbp.Notes]] = {
    "qbp": lambda path: qbp.transcribe(path).notes,
    "basic-pitch": basic_pitch,
    "pYIN": pyin,
}


def note_rows(data: Path) -> Iterator[Row]:
    """Each transcriber's accuracy and time on the set `notes`."""
    queries = trials(data, "notes")
    files = [trial.query for trial in queries]
    truths = [read_notes(trial.query.with_name(trial.answers[0])) for trial in queries]
    sound_seconds = sum(read_audio(file).seconds for file in files)
    spent = {}
    for name, transcribe in TRANSCRIBERS.items():
        transcribe(files[0])  # loads and compiles
        runs = [timed(transcribe, file) for file in files]
        spent[name] = sum(run.seconds for run in runs)
        heard = [run.result for run in runs]
        scores = NoteScores.mean(list(map(note_scores, truths, heard)))
        yield [
            name,
            f"{scores.onset_f:.3f}",
            f"{scores.note_f:.3f}",
            milliseconds(15 * spent[name] / sound_seconds),
            f"{spent[name] / spent['qbp']:.1f}",
        ]


def search_rows(data: Path, count: int) -> Iterator[Row]:
    """Top-1 on `count` random queries of each set, from their sound and from each one's notes."""
    for name in MAIN_SETS:
        db = melodies(data, *SETS[name])
        every = trials(data, name)
        chosen = np.random.default_rng(0).permutation(len(every))[:count]
        queries = [every[number] for number in chosen]
        from_sound = evaluate(queries, db=db, instrument="auto")
        row = [name, len(queries), percent(from_sound.top1)]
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
    headers = ["Transcriber", "Onset F", "Note F", "ms for 15 s of sound", "Times as long as qbp"]
    table(headers, note_rows(options.data))
    heading("Top-1 in per cent: qbp whole, then each transcriber's notes in qbp's matcher")
    from_notes = [f"From {name}'s notes" for name in TRANSCRIBERS]
    headers = ["Set", "Clips", "From the sound", *from_notes]
    table(headers, search_rows(options.data, options.queries))


if __name__ == "__main__":
    main()
