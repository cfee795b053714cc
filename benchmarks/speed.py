"""A query, a new process and an import, each beside a peer.

python -m benchmarks.speed DATA
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np
import pretty_midi

import qbp
from benchmarks.data import data_parser, melodies, trials
from benchmarks.report import hardware, heading, seconds, table
from benchmarks.transcribers import basic_pitch
from qbp.audio import read_audio


def compared(name: str, ours: float, peer: str, theirs: float) -> list[str]:
    return [name, f"{1000 * ours:.0f}", peer, f"{1000 * theirs:.0f}", f"{ours / theirs:.3f}"]


def query_rows(data: Path) -> Iterator[list[str]]:
    db, files = melodies(data, "folkoteca"), [trial.query for trial in trials(data, "players-15s")]
    qbp.identify(files[0], db=db)
    sounds = [read_audio(file) for file in files]
    ways = (
        [partial(qbp.transcribe, sound) for sound in sounds],
        [partial(qbp.transcribe, file) for file in files],
        [partial(qbp.identify, file, db=db) for file in files],
        [partial(basic_pitch, file) for file in files],
    )
    # In rounds, so that a busy spell of the machine does not fall on one side alone.
    rounds = [[[seconds(work) for work in way] for way in ways] for _ in range(3)]
    analysis, from_file, whole, theirs = np.min(rounds, axis=0).tolist()
    peer = median(theirs)
    yield compared("Analysis of a 15 s clip, from samples", median(analysis), "basic-pitch", peer)
    yield compared("The same from its Ogg file", median(from_file), "basic-pitch", peer)
    yield compared(
        "A whole query on `folkoteca`, from the file", median(whole), "basic-pitch", peer
    )
    yield compared("The same, as a mean", mean(whole), "basic-pitch", peer)


def process_rows() -> Iterator[list[str]]:
    def run(*arguments: str) -> float:
        command = [sys.executable, *arguments]
        return seconds(partial(subprocess.run, command, check=True, capture_output=True))

    match, code = ("-m", "qbp", "match", "queries/piano-ode-to-joy.ogg"), "import numba, scipy.fft"
    ours, theirs = np.median([(run(*match), run("-c", code)) for _ in range(11)], axis=0)
    yield compared("`qbp match` as a new process", ours, f"`{code}`", theirs)


def load_with_pretty_midi(files: list[Path]) -> None:
    for file in files:
        with warnings.catch_warnings(action="ignore"), suppress(Exception):
            pretty_midi.PrettyMIDI(str(file))


def import_rows(data: Path) -> Iterator[list[object]]:
    for name, sample in (("arrangements", 3), ("pop-500", 5), ("folkoteca", 3)):
        folder = data / "melodies" / name
        files = sorted(folder.glob("*.mid"))
        with tempfile.TemporaryDirectory() as scratch:
            qbp.Database(Path(scratch, "warm.qbp")).add(files[:3])
            add = partial(qbp.Database(Path(scratch, "songs.qbp")).add, folder)
            ours, again = len(files) / seconds(add), len(files) / seconds(add)
        theirs = len(files[::sample]) / seconds(partial(load_with_pretty_midi, files[::sample]))
        yield [
            f"`{name}`",
            f"{ours:,.0f}",
            f"{theirs:.0f}",
            f"{ours / theirs:.1f}",
            f"{again:,.0f}",
        ]


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    hardware()
    heading("Milliseconds, as medians of each clip's best of three, or of eleven processes")
    table(["What", "qbp", "Peer", "Its time", "Ratio"], [*process_rows(), *query_rows(data)])
    heading("Files a second")
    headers = ["Folder", "qbp imports", "pretty_midi loads, on one core", "Ratio", "qbp, unchanged"]
    table(headers, import_rows(data))


if __name__ == "__main__":
    main()
