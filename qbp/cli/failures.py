"""What a command does when it cannot finish: one line, and a status that is not "not found"."""

import errno
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import click

from qbp.cli.output import ERROR, complain
from qbp.errors import QbpError

# As a shell reports a program that these signals have stopped.
INTERRUPTED, PIPE_CLOSED = 130, 141


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Left to itself, click ends with 1 for all of these."""
    try:
        yield
    except (click.UsageError, click.exceptions.Exit):
        raise
    except KeyboardInterrupt:
        _end(INTERRUPTED)
    except BrokenPipeError:  # as in `qbp db list | head`
        _end(PIPE_CLOSED)
    except Exception as error:
        if os.environ.get("QBP_TRACEBACK"):
            traceback.print_exc()
        with suppress(OSError):
            complain(_cause(error))
        _end(ERROR)


def _cause(error: Exception) -> str:
    if isinstance(error, QbpError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or use a shorter file."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return f"{error.filename or 'The output'} cannot be written: {error.strerror}."
    return (
        f"Something unexpected went wrong ({type(error).__name__}: {error}). "
        "Set QBP_TRACEBACK=1 to see where."
    )


def _end(status: int) -> NoReturn:
    """Output that cannot be written is dropped, or Python would try again and change the status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    raise click.exceptions.Exit(status)
