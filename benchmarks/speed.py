"""A query, a new process and an import, each beside a peer.

python -m benchmarks.speed DATA
"""

import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np
import pretty_midi

import qbp
from benchmarks.data import data_parser, melodies, trials
from benchmarks.report import Row, hardware, heading, milliseconds, seconds, table, timed
from benchmarks.transcribers import basic_pitch
from qbp.audio import read_audio

ROUNDS = 3
PROCESSES = 11
# The folders that are imported. pretty_midi is slow, so it loads only one file in so many.
IMPORTED = {"arrangements": 3, "pop-500": 5, "folkoteca": 3}


def compared(name: str, ours: float, peer: str, theirs: float) -> Row:
    """A row with qbp's time and a peer's, which are given in seconds."""
    return [name, milliseconds(ours), peer, milliseconds(theirs), f"{ours / theirs:.3f}"]


def best_times(jobs: dict[str, list[Callable[[], object]]]) -> dict[str, list[float]]:
    """The shortest time of each job in each list.

    The lists take turns, so that a busy spell of the machine does not fall on one alone.
    """
    rounds = defaultdict(list)
    for _ in range(ROUNDS):
        for name, own_jobs in jobs.items():
            rounds[name].append([seconds(job) for job in own_jobs])
    return {name: np.min(times, axis=0).tolist() for name, times in rounds.items()}


def query_rows(data: Path) -> Iterator[Row]:
    """The time of a transcription and of a whole search, beside basic-pitch's transcription."""
    db = melodies(data, "folkoteca")
    files = [trial.query for trial in trials(data, "players-15s")]
    qbp.identify(files[0], db=db)  # loads the kernels and the index
    sounds = [read_audio(file) for file in files]
    jobs: dict[str, list[Callable[[], object]]] = {
        "samples": [partial(qbp.transcribe, sound) for sound in sounds],
        "file": [partial(qbp.transcribe, file) for file in files],
        "search": [partial(qbp.identify, file, db=db) for file in files],
        "peer": [partial(basic_pitch, file) for file in files],
    }
    times = best_times(jobs)
    ours = {
        "Analysis of a 15 s clip, from samples": median(times["samples"]),
        "The same from its Ogg file": median(times["file"]),
        "A whole query on `folkoteca`, from the file": median(times["search"]),
        "The same, as a mean": mean(times["search"]),
    }
    for name, time in ours.items():
        yield compared(name, time, "basic-pitch", median(times["peer"]))


def process_rows() -> Iterator[Row]:
    """The time of `qbp match`, beside that of a process that only imports what qbp needs."""
    imports = "import numba, scipy.fft"
    ours = []
    theirs = []
    for _ in range(PROCESSES):
        ours.append(_python_seconds("-m", "qbp", "match", "queries/piano-ode-to-joy.ogg"))
        theirs.append(_python_seconds("-c", imports))
    yield compared("`qbp match` as a new process", median(ours), f"`{imports}`", median(theirs))


def load_with_pretty_midi(files: list[Path]) -> None:
    """Only load the files, passing over any that pretty_midi refuses."""
    for file in files:
        with warnings.catch_warnings(action="ignore"), suppress(Exception):
            pretty_midi.PrettyMIDI(str(file))


def import_rows(data: Path) -> Iterator[Row]:
    """How many files a second qbp imports, beside how many pretty_midi loads."""
    for name, every in IMPORTED.items():
        folder = data / "melodies" / name
        files = sorted(folder.glob("*.mid"))
        with tempfile.TemporaryDirectory() as scratch:
            qbp.Database(Path(scratch, "warm.qbp")).add(files[:3])
            db = qbp.Database(Path(scratch, "songs.qbp"))
            first_rate = len(files) / timed(db.add, folder).seconds
            unchanged_rate = len(files) / timed(db.add, folder).seconds
        sample = files[::every]
        peer_rate = len(sample) / timed(load_with_pretty_midi, sample).seconds
        yield [
            f"`{name}`",
            f"{first_rate:,.0f}",
            f"{peer_rate:.0f}",
            f"{first_rate / peer_rate:.1f}",
            f"{unchanged_rate:,.0f}",
        ]


def _python_seconds(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return timed(subprocess.run, command, check=True, capture_output=True).seconds


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    hardware()
    heading("Milliseconds, as medians of each clip's best of three, or of eleven processes")
    headers = ["Task", "qbp's time", "Peer", "Peer's time", "qbp / peer"]
    table(headers, [*process_rows(), *query_rows(data)])
    heading("Files a second")
    headers = [
        "Folder",
        "qbp imports",
        "pretty_midi loads, on one core",
        "qbp / pretty_midi",
        "qbp adds them again, unchanged",
    ]
    table(headers, import_rows(data))


if __name__ == "__main__":
    main()
