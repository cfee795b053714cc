"""Saving a timeline as a table, or as labels that Audacity shows under the sound."""

import csv
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qbp.errors import OptionError, QbpError
from qbp.files import replace_file
from qbp.sources import FilePath
from qbp.tables import spreadsheet_text
from qbp.text import plain

Tunes = Sequence[dict[str, Any]]  # each as `Match.to_dict` gives it

_COLUMNS = [
    "query_start",
    "query_end",
    "title",
    "artist",
    "confidence",
    "transposition",
    "tempo_ratio",
    "by",
    "source",
]


def write_timeline(tunes: Tunes, path: FilePath) -> None:
    """The path's ending chooses the format."""
    content = writer_for(path)(tunes)
    try:
        replace_file(Path(path), content)
    except OSError as cause:
        raise QbpError(f"{path} cannot be written: {cause.strerror}.") from cause


def writer_for(path: FilePath) -> Callable[[Tunes], bytes]:
    """Raises `OptionError` if no format has the path's ending."""
    writer = {".csv": _table, ".txt": _labels}.get(Path(path).suffix.lower())
    if writer is None:
        raise OptionError(f"{path} must end in .csv for a table, or .txt for Audacity's labels.")
    return writer


def _table(tunes: Tunes) -> bytes:
    """Excel needs the byte-order mark to read it as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for tune in tunes:
        cells = [tune[column] for column in _COLUMNS]
        writer.writerow(spreadsheet_text(plain(c)) if isinstance(c, str) else c for c in cells)
    return text.getvalue().encode("utf-8-sig", "replace")


def _labels(tunes: Tunes) -> bytes:
    lines = [f"{t['query_start']:.6f}\t{t['query_end']:.6f}\t{plain(t['title'])}\n" for t in tunes]
    return "".join(lines).encode("utf-8", "replace")
