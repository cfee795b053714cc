"""Finding the files to import, in folders and zips."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO

from qbp.audio.reading import SOUND_SUFFIXES
from qbp.errors import AudioError, QbpError, ScoreError
from qbp.results import ImportReport
from qbp.scores.archives import Archive
from qbp.scores.reading import SUFFIXES, score_bytes
from qbp.scores.titles import TITLES_FILES
from qbp.sources import FilePath, opened

LARGEST_ZIPPED_SOUND = 512 * 2**20  # bytes, since a member is read into memory


@dataclass(frozen=True, slots=True)
class Entry:
    """A file, or a `member` of the zip at `path`. `stamp` changes whenever its content does."""

    path: str
    stamp: str
    member: str = ""
    size: int = 0

    @property
    def source(self) -> str:
        """A member is named as if the zip were a folder."""
        return os.path.join(self.path, *self.member.split("/")) if self.member else self.path

    def read(self) -> bytes:
        """Its content."""
        if self.member:
            return _archive(self.path, _stamp(self.path), os.getpid()).read(self.member)
        return score_bytes(self.path)

    def open(self) -> AbstractContextManager[IO[bytes]]:
        """For sound, which may be too large for `read`."""
        if self.member:
            archive = _archive(self.path, _stamp(self.path), os.getpid())
            return opened(archive.read(self.member, LARGEST_ZIPPED_SOUND), AudioError, self.source)
        return opened(self.path, AudioError)

    @property
    def named_as_sound(self) -> bool:
        """Whether its name ends as a sound file's does."""
        return (self.member or self.path).lower().endswith(SOUND_SUFFIXES)


def find_entries(
    paths: Iterable[FilePath], report: ImportReport
) -> tuple[list[Entry], list[Entry]]:
    """The songs' files in `paths`, each once, and the tables of titles in or beside them."""
    scores: dict[str, Entry] = {}
    tables: dict[str, Entry] = {}
    beside = set()
    for path in map(os.path.realpath, paths):
        folder = os.path.isdir(path)
        if not folder:
            beside.add(os.path.dirname(path))
        for file in _walk(path, report) if folder else [path]:
            for entry in _entries(file, report):
                (tables if _is_table(entry.source) else scores)[entry.source] = entry
    for name in sorted(beside):
        listed = os.listdir(name) if os.access(name, os.R_OK) else []
        for file in (os.path.join(name, other) for other in sorted(listed) if _is_table(other)):
            tables |= {entry.source: entry for entry in _entries(file, report)}
    return list(scores.values()), list(tables.values())


def release_archives() -> None:
    """Close the zips that were kept open for reading."""
    _archive.cache_clear()


def _is_table(path: str) -> bool:
    return os.path.basename(path).lower() in TITLES_FILES


def _is_wanted(path: str) -> bool:
    name = os.path.basename(path).lower()
    resource_fork = name.startswith("._")  # macOS leaves one beside each file that it copies
    return not resource_fork and (
        name.endswith((*SUFFIXES, *SOUND_SUFFIXES, ".zip")) or _is_table(name)
    )


def _walk(top: str, report: ImportReport) -> Iterator[str]:
    def refused(error: OSError) -> None:
        report.skipped[error.filename] = f"{error.filename} cannot be read: {error.strerror}."

    seen = set()
    for folder, subfolders, names in os.walk(top, onerror=refused, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:  # a link that leads back
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (os.path.join(real, name) for name in sorted(names) if _is_wanted(name))


def _entries(path: str, report: ImportReport) -> Iterator[Entry]:
    try:
        stamp = _stamp(path)
        if not path.lower().endswith(".zip"):
            yield Entry(path, stamp, size=int(stamp.split()[0]))
            return
        for member, details in sorted(_archive(path, stamp, os.getpid()).members.items()):
            entry = Entry(path, f"{details.file_size} {details.CRC}", member, details.file_size)
            if member.lower().endswith(".zip"):
                report.skipped[entry.source] = f"{entry.source} is a zip in a zip. Unpack it first."
            elif _is_wanted(member):
                yield entry
    except QbpError as error:
        report.skipped[path] = str(error)


def _stamp(path: str) -> str:
    try:
        status = Path(path).stat()
    except OSError as cause:
        raise ScoreError(f"{path} cannot be read: {cause.strerror}.") from cause
    if not stat.S_ISREG(status.st_mode):
        raise ScoreError(f"{path} is not an ordinary file.")
    # The time of the last change catches a file that was swapped with its dates preserved.
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


@lru_cache(maxsize=2)
def _archive(path: str, _stamp: str, _process: int) -> Archive:
    """Opening a zip reads its whole directory, so do it once, and again after a change or fork."""
    return Archive(path, path)
