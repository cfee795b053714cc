"""Small CSV tables, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from qbp.errors import ScoreError
from qbp.text import decode_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # rows
_FORMULA = re.compile(r"'*\s*[=+@-]")
_END = "\ud800"  # a last line that no decoded text holds, to see whether a quotation swallows it
_SYNONYMS = {"filename": "file", "path": "file", "composer": "artist", "author": "artist"}


@dataclass(frozen=True)
class Table:
    """Rows by line number, each with every wanted column, and what the reader had to guess."""

    rows: dict[int, dict[str, str]]
    warnings: list[str]


def read_table(
    data: bytes,
    name: str,
    required: Sequence[str],
    optional: Sequence[str],
    encoding: str | None = None,
) -> Table:
    r"""The rows under the header, which may have its columns in any order and any case.

    >>> read_table(b"Tunes\n\nTITLE;File\nAir;air.mid\n", "t.csv", ["file"], ["title"]).rows
    {4: {'file': 'air.mid', 'title': 'Air'}}
    """
    text, guessed = decode_text(data, encoding)
    table = Table({}, [])
    if guessed:
        example = next(line for line in text.splitlines() if not line.isascii())[:80]
        table.warnings.append(
            f'{name} is not UTF-8. Read as {guessed}, it has "{example}". If that is wrong, save '
            "it as UTF-8 or give its encoding."
        )
    for delimiter in _DELIMITERS:
        lines = _split(text.rstrip("\x1a\0"), delimiter, name)
        for _, cells in islice(lines, _HEADER_WITHIN):
            if set(required) <= set(header := _column_names(cells)):
                for column in (*required, *optional):
                    if header.count(column) > 1:
                        raise ScoreError(f"{name} has two columns called {column}. Keep one.")
                for line, row in lines:
                    if any(row[len(header) :]):
                        table.warnings.append(
                            f"{name}, line {line}, has more cells than the header. Put quotes "
                            f"around text with {delimiter!r} in it."
                        )
                    named = dict(zip(header, row, strict=False))
                    if row != cells:  # the header again, where two tables were joined
                        table.rows[line] = {
                            key: named.get(key, "") for key in (*required, *optional)
                        }
                return table
    raise ScoreError(f"{name} needs a header row with the columns {' and '.join(required)}.")


def spreadsheet_text(text: str) -> str:
    """Guarded by an apostrophe if a spreadsheet would run it. `read_table` takes that off again.

    >>> spreadsheet_text("=1+1"), spreadsheet_text("Air")
    ("'=1+1", 'Air')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def _column_names(cells: list[str]) -> list[str]:
    names = [re.sub(r"[\W_]", "", cell).casefold() for cell in cells]
    return [name if _SYNONYMS.get(name) in names else _SYNONYMS.get(name, name) for name in names]


def _split(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    file = io.StringIO(f"{text}\n{_END}", newline="")
    reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and _END in cells[-1] and cells[0] != _END:
                raise ScoreError(f"{name}, line {line}, has a quotation mark that is not closed.")
            cleaned = [cell.strip() for cell in cells]
            if any(cleaned) and cells != [_END]:
                yield line, [c.removeprefix("'") if _FORMULA.match(c) else c for c in cleaned]
            line = reader.line_num + 1
    except csv.Error as cause:
        raise ScoreError(f"{name}, line {line}, is not CSV: {cause}.") from None
