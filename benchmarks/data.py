"""The public data sets, the parts of them that constants were fitted on, and their databases."""

import argparse
import csv
import hashlib
import zlib
from pathlib import Path

import qbp
from qbp.evaluation import Trial, read_manifest
from qbp.search.melodies import melody_matches
from qbp.transcription.hearing import Hearing

OUTPUT = Path("build/benchmarks")
# Each set of queries, and the folders of melodies that it is searched in.
SETS = {
    "players-15s": ("folkoteca",),
    "players-6s": ("folkoteca",),
    "hummed": ("qbsh", "folkoteca"),
    "room-17s": ("pop-500",),
    "room-8s": ("pop-500",),
    "two-hands": ("pop-500",),
    "awkward-audio": ("pop-500",),
    "awkward-midi": ("awkward", "pop-500"),
}


def data_parser(description: str | None) -> argparse.ArgumentParser:
    """For a command whose first argument is the folder of data sets."""

    def folder(name: str) -> Path:
        if not Path(name, "queries").is_dir():
            raise argparse.ArgumentTypeError(f"{name} has no queries/. See docs/benchmarks.md.")
        return Path(name)

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=folder, help="the folder with queries/ and melodies/")
    return parser


def trials(data: Path, name: str) -> list[Trial]:
    return read_manifest(data / "queries" / name / "manifest.csv")


def database(*folders: Path) -> qbp.Database:
    """The folders' songs, kept between runs until the code that reads them changes."""
    package = Path(qbp.__file__).parent
    code = sorted(package.glob("scores/*.*"))
    code += [
        package / f"{name}.py"
        for name in ("fingerprint/peaks", "fingerprint/landmarks", "database/connection")
    ]
    state = repr([folder.resolve() for folder in folders]).encode()
    digest = hashlib.sha256(state + b"".join(path.read_bytes() for path in code)).hexdigest()
    db = qbp.Database(OUTPUT / f"{folders[0].name}-{digest[:8]}.qbp")
    db.add(folders)
    return db


def melodies(data: Path, *names: str) -> qbp.Database:
    return database(*(data / "melodies" / name for name in names))


def best_guess(hearing: Hearing, databases: list[qbp.Database]) -> qbp.Match | None:
    """For a query that has been heard once, and is searched for in many collections."""
    indexes = [database._indexes().melodies for database in databases]
    return next(iter(melody_matches(hearing, databases, indexes, False, 1)), None)


def was_fitted_on(name: str, trial: Trial) -> bool:
    """Half of the players' tunes, and three quarters of the tunes of half of the singers."""
    tune = zlib.crc32(";".join(trial.answers).encode()) % 100
    if name == "hummed":
        return int(trial.name[:2]) % 4 == 3 and tune < 75
    return name.startswith("players") and tune < 50


def is_new(name: str, trial: Trial, every: list[Trial]) -> bool:
    """Whether neither its tune nor, where the set tells who it is, its singer was fitted on."""
    fitted = [other for other in every if was_fitted_on(name, other)]
    same_singer = name == "hummed" and any(other.name[:2] == trial.name[:2] for other in fitted)
    return not same_singer and all(other.answers != trial.answers for other in fitted)


def sung_parts(data: Path) -> dict[Path, tuple[int, int]]:
    """The track and channel of the sung part of each of the `arrangements`."""
    with open(data / "labels/arrangement-melodies.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    folder = data / "melodies/arrangements"
    return {folder / row["file"]: (int(row["track"]), int(row["channel"])) for row in rows}
