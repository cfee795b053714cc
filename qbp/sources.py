"""Opening what the user names: a path, an open file or bytes."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from qbp.errors import QbpError

FilePath = str | os.PathLike[str]
Source = FilePath | IO[bytes] | bytes

LARGEST_STREAM = 2**30  # bytes held in memory for a pipe, which cannot be read twice


@dataclass(frozen=True)
class PinnedPath:
    """A path that means the same in a worker with another folder, and keeps its `name`."""

    name: str
    absolute: str

    def __fspath__(self) -> str:
        return self.absolute


def source_name(source: object, otherwise: str = "The query") -> str:
    """What to call `source` in a message."""
    if isinstance(source, str | os.PathLike) and not isinstance(source, PinnedPath):
        return os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else otherwise


@contextmanager
def opened(source: Source, error: type[QbpError], name: str = "") -> Iterator[IO[bytes]]:
    """`source` as a seekable file at its start. Failures to read it are raised as `error`."""
    name = name or source_name(source)
    try:
        if isinstance(source, str | os.PathLike):
            if "\0" in name:
                raise FileNotFoundError
            with open(source, "rb") as file:
                yield _rewound(file, name, error)
        else:
            yield _rewound(io.BytesIO(source) if isinstance(source, bytes) else source, name, error)
    except FileNotFoundError:
        raise error(f"{name} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise error(f"{name} is a folder. Name a file in it.") from None
    except OSError as cause:
        raise error(f"{name} cannot be read: {cause.strerror or cause}.") from cause


def _rewound(file: IO[bytes], name: str, error: type[QbpError]) -> IO[bytes]:
    if isinstance(file, io.TextIOBase) or getattr(file, "closed", False):
        raise error(f'{name} is not open for reading bytes. Open it with mode "rb".')
    if not (hasattr(file, "seekable") and file.seekable()):
        copy = io.BytesIO()
        while block := file.read(2**20):
            copy.write(block)
            if copy.tell() > LARGEST_STREAM:
                raise error(f"{name} is a stream of over 1 GiB. Save it as a file first.")
        file = copy
    file.seek(0)
    if not file.read(1):
        raise error(f"{name} is empty. Record or copy it again.")
    file.seek(0)
    return file
