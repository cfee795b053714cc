"""Reading and writing *manifests*, the CSV files that list queries with their right answers.

A manifest has the columns `file`, `instrument` and `answer`, and a row for each query.
"""

import csv
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import soundfile

from qbp.audio.recording import Recording
from qbp.errors import OptionError, QbpError, ScoreError
from qbp.evaluation.making import MadeQuery
from qbp.instruments import AUTO
from qbp.scores.reading import score_bytes
from qbp.search.queries import Query
from qbp.sources import FilePath
from qbp.tables import read_table, spreadsheet_text
from qbp.text import check_encoding

_ANSWER_SEPARATOR = ";"


@dataclass(frozen=True)
class Trial:
    """One query to evaluate, with the songs that are right for it.

    Attributes:
        name: What reports call the query.
        query: Anything that `qbp.identify` takes, such as a path or `Notes`.
        answers: The right songs, each by the name of its file or by its title. Finding any one
            of them counts.
        instrument: The instrument that was played, or "auto" if it is not known.
    """

    name: str
    query: Query
    answers: tuple[str, ...]
    instrument: str = AUTO


def read_manifest(path: FilePath, *, encoding: str | None = None) -> list[Trial]:
    """Read a CSV file that lists queries and their right answers.

    The column `file` has each query's path, relative to the manifest. The column `answer` has the
    right songs, separated by `;`. The column `instrument` is optional.

    Args:
        path: The manifest.
        encoding: Its encoding if it is not Unicode. By default it is guessed, with a warning.

    Returns:
        A trial for each row, in order. The queries' files are not opened.

    Raises:
        ScoreError: If the manifest cannot be read or has no rows, or if a row lacks its file or
            its answer.
    """
    check_encoding(encoding)
    table = read_table(score_bytes(path), str(path), ["file", "answer"], ["instrument"], encoding)
    for warning in table.warnings:
        logging.getLogger("qbp").warning(warning)
    trials = []
    for line, row in table.rows.items():
        listed = [answer.strip() for answer in row["answer"].split(_ANSWER_SEPARATOR)]
        answers = tuple(answer for answer in listed if answer)
        if not row["file"] or not answers:
            raise ScoreError(f"{path}, line {line}, needs both a file and an answer.")
        query = Path(path).parent / row["file"].replace("\\", "/")
        trials.append(Trial(row["file"], query, answers, row["instrument"] or AUTO))
    if not trials:
        raise ScoreError(f"{path} lists no queries.")
    return trials


def write_queries(queries: Iterable[MadeQuery], folder: FilePath) -> Path:
    """Save made queries as FLAC files, with a manifest that lists them.

    Args:
        queries: The queries, as from `make_queries`.
        folder: A new or empty folder.

    Returns:
        The path of the manifest, to pass to `evaluate`. Besides the usual columns it has `sound`,
        which names what played each query.

    Raises:
        OptionError: If the folder is not empty.
        QbpError: If it cannot be written.
    """
    folder = Path(folder)
    manifest = folder / "manifest.csv"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise OptionError(f"{folder} is not empty. Name a new folder for the queries.")
        rows = [["file", "instrument", "answer", "sound"]]
        for number, made in enumerate(queries):
            name = f"{made.instrument}-{number:03}.flac"
            _write_flac(made.recording, folder / name)
            answer = spreadsheet_text(_answer_for(made))
            rows.append([name, made.instrument, answer, spreadsheet_text(made.sound)])
        with open(manifest, "w", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
    except OSError as cause:
        raise QbpError(f"{folder} cannot be written: {cause.strerror}.") from cause
    return manifest


def _write_flac(recording: Recording, path: Path) -> None:
    with open(path, "wb") as file:
        soundfile.write(file, recording.samples, recording.sample_rate, format="FLAC")


def _answer_for(made: MadeQuery) -> str:
    """The name of the file that the query was made from, in a form that reads as one answer."""
    if not made.song:
        return ""
    return Path(made.song.source).name.replace(_ANSWER_SEPARATOR, "_")
