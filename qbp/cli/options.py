"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from qbp.instruments import instrument_named


def _known_instrument(
    _context: click.Context, _option: click.Parameter, name: str | None
) -> str | None:
    if name is not None:
        instrument_named(name)
    return name


def instrument_option(default: str | None, help: str) -> Callable[[Any], Any]:
    """`--instrument`, checked before any file is read."""
    return click.option(
        "-i", "--instrument", default=default, metavar="NAME", callback=_known_instrument, help=help
    )


instrument = instrument_option(
    "auto", "auto (the default), piano, guitar, ocarina, voice, flute..."
)
method = click.option(
    "--method",
    type=click.Choice(["default", "classic"]),
    default="default",
    help="classic is the published method, which needs clean sound.",
)
top = click.option(
    "--top", type=click.IntRange(1), default=5, metavar="N", help="Guesses to show (5)."
)
searched_databases = click.option(
    "--db",
    "databases",
    multiple=True,
    metavar="FILE",
    help="Use only this database, not the built-in tunes and your own. It may be repeated.",
)
changed_database = click.option(
    "--db", "database", metavar="FILE", help="Change this database, and not your own."
)
as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object on each line."
)
plot = click.option("--plot", metavar="PNG", help="Draw a piano roll into this file.")
encoding = click.option(
    "--encoding", metavar="NAME", help="The code page of text that is not Unicode, such as cp1251."
)
scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Share the work on this Dask cluster, which sees the same files.",
)
