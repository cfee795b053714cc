"""Small CSV tables, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from qbp.errors import ScoreError
from qbp.text import decode_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # rows
_FORMULA = re.compile(r"'*\s*[=+@-]")


@dataclass(frozen=True)
class Table:
    """Rows by line number, each with every wanted column, and what the reader had to guess."""

    rows: dict[int, dict[str, str]]
    warnings: list[str]


def read_table(data: bytes, name: str, required: Sequence[str], optional: Sequence[str]) -> Table:
    r"""The rows under the header, which may have its columns in any order and any case.

    >>> read_table(b"Tunes\n\nTITLE;File\nAir;air.mid\n", "t.csv", ["file"], ["title"]).rows
    {4: {'file': 'air.mid', 'title': 'Air'}}
    """
    text, guessed = decode_text(data)
    warnings = []
    if guessed:
        warnings.append(f"{name} is not UTF-8, so it was read as {guessed}. Check the accents.")
    for delimiter in _DELIMITERS:
        lines = _split(text, delimiter, name)
        for place, (_, cells) in enumerate(lines[:_HEADER_WITHIN]):
            header = [cell.casefold() for cell in cells]
            if set(required) <= set(header):
                rows = {
                    line: {
                        column: dict(zip(header, cells, strict=False)).get(column, "")
                        for column in (*required, *optional)
                    }
                    for line, cells in lines[place + 1 :]
                }
                return Table(rows, warnings)
    raise ScoreError(f"{name} needs a header row with the columns {' and '.join(required)}.")


def _split(text: str, delimiter: str, name: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [
            (reader.line_num, [_unguarded(cell.strip()) for cell in cells]) for cells in reader
        ]
    except csv.Error as cause:
        raise ScoreError(f"{name}, line {reader.line_num}, is not CSV: {cause}.") from None
    return [(line, cells) for line, cells in lines if any(cells)]


def spreadsheet_text(text: str) -> str:
    """Guarded by an apostrophe if a spreadsheet would run it. `read_table` takes that off again.

    >>> spreadsheet_text("=1+1"), spreadsheet_text("Air")
    ("'=1+1", 'Air')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def _unguarded(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
