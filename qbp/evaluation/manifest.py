"""Manifests: CSV files with the columns `file,instrument,answer`."""

import csv
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import soundfile

from qbp.errors import OptionError, QbpError, ScoreError
from qbp.evaluation.making import MadeQuery
from qbp.instruments import AUTO
from qbp.scores.reading import score_bytes
from qbp.search.queries import Query
from qbp.sources import FilePath
from qbp.tables import read_table, spreadsheet_text
from qbp.text import check_encoding


@dataclass(frozen=True)
class Trial:
    """A query, and the songs that are right for it, by the name of their file or by title."""

    name: str
    query: Query
    answers: tuple[str, ...]
    instrument: str = AUTO


def read_manifest(path: FilePath, *, encoding: str | None = None) -> list[Trial]:
    """Files are relative to the manifest. `;` separates answers, and the instrument is optional."""
    check_encoding(encoding)
    table = read_table(score_bytes(path), str(path), ["file", "answer"], ["instrument"], encoding)
    for warning in table.warnings:
        logging.getLogger("qbp").warning(warning)
    trials = []
    for line, row in table.rows.items():
        answers = tuple(filter(None, map(str.strip, row["answer"].split(";"))))
        if not row["file"] or not answers:
            raise ScoreError(f"{path}, line {line}, needs both a file and an answer.")
        query = Path(path).parent / row["file"].replace("\\", "/")
        trials.append(Trial(row["file"], query, answers, row["instrument"] or AUTO))
    if not trials:
        raise ScoreError(f"{path} lists no queries.")
    return trials


def write_queries(queries: Iterable[MadeQuery], folder: FilePath) -> Path:
    """Save made queries as FLAC files in a new or empty folder. Returns their manifest."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise OptionError(f"{folder} is not empty. Name a new folder for the queries.")
        rows = [["file", "instrument", "answer", "sound"]]
        for number, made in enumerate(queries):
            name, sound = f"{made.instrument}-{number:03}.flac", made.recording
            with open(folder / name, "wb") as audio:
                soundfile.write(audio, sound.samples, sound.sample_rate, format="FLAC")
            answer = Path(made.song.source).name.replace(";", "_") if made.song else ""
            rows.append([name, made.instrument, *map(spreadsheet_text, (answer, made.sound))])
        with open(
            folder / "manifest.csv", "w", encoding="utf-8", errors="replace", newline=""
        ) as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
    except OSError as cause:
        raise QbpError(f"{folder} cannot be written: {cause.strerror}.") from cause
    return folder / "manifest.csv"
