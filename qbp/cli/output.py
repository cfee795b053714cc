"""Printing. Results go to standard output, all else to standard error, and text stays text."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from qbp.errors import OptionError
from qbp.text import plain

FOUND, NOT_FOUND, ERROR = range(3)


def say(line: str, *, bold: bool = False) -> None:
    """One line of results."""
    click.secho(plain(line), bold=bold or None)


def complain(line: str) -> None:
    """One line that is not a result."""
    click.echo(f"qbp: {plain(line)}", err=True)


def say_json(value: dict[str, Any]) -> None:
    """One object on one line, in ASCII, which every terminal and pipe carries unchanged."""
    click.echo(json.dumps(value, allow_nan=False))


def say_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A header that begins with ">" is set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        right = header.startswith(">")
        table.add_column(
            header.lstrip(">"), justify="right" if right else "left", no_wrap=right, overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(plain(str(cell))) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 1000  # a row to a line, for grep
    with console.capture() as drawn:  # on a closed pipe, rich would itself exit with 1
        console.print(table)
    click.echo(drawn.get(), nl=False, color=console.is_terminal)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). The bar shows only on a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    columns = label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def count(number: int, noun: str) -> str:
    """Such as "1 song" or "2,116 songs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def check_output(path: str | None, inputs: Iterable[str]) -> None:
    """Refuse to write over a file that the command reads."""
    if path and os.path.exists(path):
        for source in inputs:
            if os.path.exists(source) and os.path.samefile(path, source):
                raise OptionError(f"Writing {path} would destroy the input. Choose another name.")
