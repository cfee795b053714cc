"""Opening a *source*, which is whatever a user gives qbp to read: a path, an open file or bytes."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, TypeGuard

from qbp.errors import QbpError

FilePath = str | os.PathLike[str]
Source = FilePath | IO[bytes] | bytes

LARGEST_STREAM = 2**30  # bytes held in memory for a pipe, which cannot be read twice
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class PinnedPath:
    """A path that means the same in a worker process whose current folder is different.

    Attributes:
        name: The path as the user gave it, for messages.
        absolute: The path that is opened.
    """

    name: str
    absolute: str

    def __fspath__(self) -> str:
        return self.absolute


def is_source(value: object) -> TypeGuard[Source]:
    """Whether it is a path, an open file or bytes."""
    return isinstance(value, str | bytes | os.PathLike) or hasattr(value, "read")


def source_name(source: object, otherwise: str = "The query") -> str:
    """What to call `source` in a message: its path or its name, or else `otherwise`."""
    if isinstance(source, str | os.PathLike) and not isinstance(source, PinnedPath):
        return os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else otherwise


@contextmanager
def opened(source: Source, error: type[QbpError], name: str = "") -> Iterator[IO[bytes]]:
    """Open a source as a seekable file, at its start.

    A file that the caller opened is left open afterwards.

    Args:
        source: A path, a file that is open for reading bytes, or the bytes themselves.
        error: The exception to raise if the source is empty or cannot be read. An `OSError` inside
            the `with` block is raised as this too.
        name: What the message calls the source. The default is its `source_name`.
    """
    name = name or source_name(source)
    try:
        if isinstance(source, str | os.PathLike):
            if "\0" in name:  # no file has such a name, and `open` would raise a ValueError
                raise FileNotFoundError
            with open(source, "rb") as file:
                yield _rewound(file, name, error)
        elif isinstance(source, bytes):
            yield _rewound(io.BytesIO(source), name, error)
        else:
            yield _rewound(source, name, error)
    except FileNotFoundError:
        raise error(f"{name} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise error(f"{name} is a folder. Name a file in it.") from None
    except OSError as cause:
        raise error(f"{name} cannot be read: {cause.strerror or cause}.") from cause


def _rewound(file: IO[bytes], name: str, error: type[QbpError]) -> IO[bytes]:
    """Check that the file has bytes to read, and return it or a seekable copy, at its start."""
    if isinstance(file, io.TextIOBase) or getattr(file, "closed", False):
        raise error(f'{name} is not open for reading bytes. Open it with mode "rb".')
    is_seekable = hasattr(file, "seekable") and file.seekable()
    if not is_seekable:
        file = _copied_to_memory(file, name, error)
    file.seek(0)
    if not file.read(1):
        raise error(f"{name} is empty. Record or copy it again.")
    file.seek(0)
    return file


def _copied_to_memory(stream: IO[bytes], name: str, error: type[QbpError]) -> IO[bytes]:
    copy = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        copy.write(block)
        if copy.tell() > LARGEST_STREAM:
            raise error(f"{name} is a stream of over 1 GiB. Save it as a file first.")
    return copy
