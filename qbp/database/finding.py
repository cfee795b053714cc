"""Finding the files to import, and the titles that go with them."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from qbp.errors import QbpError
from qbp.results import ImportReport
from qbp.scores.reading import SUFFIXES, score_bytes
from qbp.scores.titles import TITLES_FILE, read_titles
from qbp.sources import FilePath


@dataclass(frozen=True)
class Entry:
    """A file to import. `stamp` changes when it does; `label` is its listed (title, artist)."""

    source: str
    stamp: str
    label: tuple[str, str]


def find_entries(paths: Iterable[FilePath], report: ImportReport) -> list[Entry]:
    """The files named, and the scores in the folders named, each once."""
    entries: dict[str, Entry] = {}
    titles: dict[Path, dict[str, tuple[str, str]]] = {}
    for path in paths:
        for file in _files(Path(os.path.abspath(path)), report):
            if file.parent not in titles:
                titles[file.parent] = _titles_in(file.parent, report)
            try:
                status = file.stat()
                stamp = f"{status.st_size} {status.st_mtime_ns}"
            except OSError:
                stamp = ""  # reading it will name the cause
            entries[str(file)] = Entry(
                str(file), stamp, titles[file.parent].get(file.name, ("", ""))
            )
    return list(entries.values())


def _files(path: Path, report: ImportReport) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    for folder, subfolders, names in os.walk(path):
        subfolders.sort()
        yield from (Path(folder, name) for name in sorted(names) if name.lower().endswith(SUFFIXES))


def _titles_in(folder: Path, report: ImportReport) -> dict[str, tuple[str, str]]:
    path = folder / TITLES_FILE
    if not path.is_file():
        return {}
    try:
        titles, warnings = read_titles(score_bytes(path), str(path))
    except QbpError as error:
        titles, warnings = {}, [str(error)]
    report.warnings += warnings
    return titles
