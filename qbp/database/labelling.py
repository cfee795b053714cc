"""Matching the rows of titles files to the files that are being imported."""

import os
from collections import defaultdict

from qbp.database.finding import Entry
from qbp.errors import QbpError
from qbp.results import ImportReport
from qbp.scores.titles import Label, read_titles
from qbp.text import folded

_MOST_WARNINGS = 20  # for one table


def find_labels(
    scores: list[Entry], tables: list[Entry], encoding: str | None, report: ImportReport
) -> dict[str, Label]:
    """The title and artist of each source that a table names. The nearest table wins."""
    labels: dict[str, Label] = {}
    below: dict[str, list[str]] = {os.path.dirname(table.source): [] for table in tables}
    for score in scores if tables else ():
        folder = score.source
        while folder != (folder := os.path.dirname(folder)):
            if folder in below:
                below[folder].append(score.source)
    for table in sorted(tables, key=lambda table: len(table.source)):
        sources = below[os.path.dirname(table.source)]
        try:
            rows, warnings = read_titles(table.read(), table.source, encoding)
        except QbpError as error:
            report.warnings.append(f"{error} Its titles were not used.")
            continue
        labels |= _match(table, rows, sources, warnings)
        report.warnings += warnings[:_MOST_WARNINGS]
        if len(warnings) > _MOST_WARNINGS:
            report.warnings.append(f"{table.source}: and {len(warnings) - _MOST_WARNINGS:,} more.")
    return labels


def _match(
    table: Entry, rows: list[tuple[int, str, Label]], sources: list[str], warnings: list[str]
) -> dict[str, Label]:
    folder = os.path.dirname(table.source)
    known = defaultdict(list)
    for source in sources:
        for spelling in _spellings(source[len(folder) :].lstrip(os.sep)):
            known[spelling].append(source)
    labels: dict[str, Label] = {}
    for line, file, label in rows:
        where = f"{table.source}, line {line},"
        found = next(
            (known[key] for key in _spellings(file.removeprefix("./")) if key in known), []
        )
        if len(found) > 1:
            warnings.append(f"{where} names {file}, which could be {found[0]} or {found[1]}.")
        elif not found:
            if not file or not os.path.isfile(os.path.join(folder, file)):
                warnings.append(
                    f"{where} names {f'{file}, which is not there' if file else 'no file'}."
                )
        elif labels.setdefault(found[0], label) != label:
            warnings.append(f"{where} gives {file} a second title. The first was used.")
    return labels


def _spellings(path: str) -> list[tuple[int, str]]:
    """Ways to name a file, the strictest first. Spreadsheets drop a number's leading zeros."""
    name = folded(path).rpartition("/")[2]
    stem, dot, suffix = name.rpartition(".")
    stem = stem if dot and len(suffix) < 9 and suffix.isalpha() else name
    return list(enumerate([path, folded(path), name, stem.lstrip("0")]))
