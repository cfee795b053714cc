"""Timelines of medleys that are joined from real players' clips, and of a very long take.

python -m benchmarks.medleys DATA [--fitted] [--hours H]
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator

import qbp
from benchmarks.data import data_parser, melodies, trials, was_fitted_on
from benchmarks.non_tunes import non_tunes
from benchmarks.report import Row, hardware, heading, percent, table
from qbp.audio import Recording, read_audio
from qbp.audio.reading import SAMPLE_RATE
from qbp.evaluation import Trial

MEDLEYS = 12  # of each kind
TUNES = 6  # in a medley
KINDS = "Back to back", "With talk between", "Retuned, with one tune twice", "Two tunes unknown"
HEADERS = [
    "Medley",
    "Tunes",
    "Placed, %",
    "Entries",
    "Wrong entries",
    "Median error of a start or an end, s",
    "Plain `match` finds one of them, %",
]
_MEASURED = """
import json, resource, sys, time, qbp
began = time.perf_counter()
tunes = qbp.timeline(sys.argv[1], db=sys.argv[2])
status = open("/proc/self/status").read()
peak = int(status.partition("VmHWM:")[2].split()[0]) / 1000
print(json.dumps([len(tunes), time.perf_counter() - began, peak]))
"""


@dataclass(frozen=True)
class Played:
    """One tune of a medley. An unknown one has no `answers`."""

    answers: tuple[str, ...]
    start: float
    end: float

    def is_named_by(self, entry: qbp.Match) -> bool:
        """Whether the entry has its song, and lies mostly within it."""
        overlap = min(self.end, entry.query_end) - max(self.start, entry.query_start)
        is_mostly_here = overlap > (entry.query_end - entry.query_start) / 2
        return Path(entry.source).name in self.answers and is_mostly_here


@dataclass(frozen=True)
class Medley:
    """A take, and what is in it."""

    sound: Recording
    played: list[Played]


def medley(kind: str, clips: list[Trial], talk: list[Recording], rng: Generator) -> Medley:
    """Different tunes in a random order, each at its own level."""
    by_tune = {clips[n].answers: clips[n] for n in rng.permutation(len(clips))}
    chosen = list(by_tune.values())[:TUNES]
    if kind == KINDS[2]:
        chosen[3] = chosen[0]
    pieces, played, time = [], [], 0.0
    for clip in chosen:
        if kind == KINDS[1]:
            pieces.append(0.5 * talk[rng.integers(len(talk))].at_rate(SAMPLE_RATE))
            time += len(pieces[-1]) / SAMPLE_RATE
        samples = read_audio(clip.query).samples
        if kind == KINDS[2]:
            samples = soxr.resample(samples, 2 ** (rng.uniform(-1, 1) / 12), 1)
        pieces.append(samples * rng.uniform(0.3, 1))
        played.append(Played(clip.answers, time, time + len(samples) / SAMPLE_RATE))
        time = played[-1].end
    return Medley(Recording.from_array(np.concatenate(pieces), SAMPLE_RATE), played)


def without_two(take: Medley, db: qbp.Database, scratch: Path) -> tuple[Medley, qbp.Database]:
    """A copy of the database that lacks the medley's second and fifth tunes."""
    unknown = take.played[1], take.played[4]
    files = {answer for tune in unknown for answer in tune.answers}
    path = Path(tempfile.mkdtemp(dir=scratch), "lacking.qbp")
    path.write_bytes(db.path.read_bytes())
    lacking = qbp.Database(path)
    lacking.remove(*(song for song in lacking if Path(song.source).name in files))
    return Medley(take.sound, [tune for tune in take.played if tune not in unknown]), lacking


def rows(data: Path, clips: list[Trial], scratch: Path) -> Iterator[Row]:
    """A row for each kind of medley. A second entry for one tune counts as wrong."""
    talk = [sound.recording for sound in non_tunes(data, 12, seed=3) if sound.kind == "speech"]
    for seed, kind in enumerate(KINDS):
        rng = np.random.default_rng(seed)
        counts: Counter[str] = Counter()
        errors = []
        for _ in range(MEDLEYS):
            take, db = medley(kind, clips, talk, rng), melodies(data, "folkoteca")
            if kind == KINDS[3]:
                take, db = without_two(take, db, scratch)
            entries = qbp.timeline(take.sound, db=db).tunes
            counts.update(tunes=len(take.played), entries=len(entries))
            for tune in take.played:
                if entry := next(filter(tune.is_named_by, entries), None):
                    counts["placed"] += 1
                    errors += [abs(entry.query_start - tune.start), abs(entry.query_end - tune.end)]
            result = qbp.identify(take.sound, db=db)
            first = Path(result.matches[0].source).name
            counts["matched"] += result.found and any(first in t.answers for t in take.played)
        yield [
            kind,
            counts["tunes"],
            percent(counts["placed"] / counts["tunes"]),
            counts["entries"],
            counts["entries"] - counts["placed"],
            f"{np.median(errors):.1f}",
            percent(counts["matched"] / MEDLEYS),
        ]


def long_row(data: Path, clips: list[Trial], hours: float, scratch: Path) -> Row:
    """The clips over and over, as one file, whose timeline a new process makes."""
    path = scratch / "long.wav"
    sounds = [read_audio(clip.query).samples for clip in clips]
    with soundfile.SoundFile(path, "w", SAMPLE_RATE, 1) as file:
        written = 0
        while (
            file.frames + len(sound := sounds[written % len(sounds)]) < hours * 3600 * SAMPLE_RATE
        ):
            file.write(sound)
            written += 1
    command = [sys.executable, "-c", _MEASURED, path, melodies(data, "folkoteca").path]
    entries, seconds, megabytes = json.loads(subprocess.check_output(command))
    return [f"{hours:g}", written, entries, f"{hours * 3600 / seconds:.0f}", f"{megabytes:.0f}"]


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--fitted", action="store_true", help="use the clips that were fitted on")
    parser.add_argument("--hours", type=float, nargs="*", default=[0.25, 4], help="of long takes")
    options = parser.parse_args()
    every = trials(options.data, "players-15s")
    clips = [clip for clip in every if was_fitted_on("players-15s", clip) == options.fitted]
    hardware()
    with tempfile.TemporaryDirectory() as scratch:
        heading("Medleys of six tunes, searched in `folkoteca`")
        table(HEADERS, rows(options.data, clips, Path(scratch)))
        heading("Long takes")
        headers = ["Hours", "Clips", "Entries", "Times real time", "Peak memory, MB"]
        table(headers, (long_row(options.data, every, h, Path(scratch)) for h in options.hours))


if __name__ == "__main__":
    main()
