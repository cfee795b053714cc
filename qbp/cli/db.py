"""`qbp db`."""

import sys

import click

import qbp
from qbp.cli import options
from qbp.cli.output import ERROR, complain, count, progress_bar, say, say_json, say_table


@click.group()
def db() -> None:
    """Add, list and remove songs."""


@db.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@options.changed_database
@options.as_json
def add(paths: tuple[str, ...], database: str | None, as_json: bool) -> None:
    """Add MIDI files, and folders of them.

    Titles come from a titles.csv beside the files, with the columns file,title,artist.
    """
    with progress_bar("Adding") as progress:
        report = qbp.Database(database).add(paths, progress=progress)
    for line in report.warnings:
        complain(line)
    for reason in report.skipped.values():
        complain(f"Skipped: {reason}")
    if as_json:
        say_json(report.to_dict())
    else:
        outcomes = "added", "replaced", "unchanged", "skipped"
        say("Files: " + ", ".join(f"{len(getattr(report, name)):,} {name}" for name in outcomes))
    if not (report.added or report.replaced or report.unchanged):
        if not report.skipped:
            complain(f"There is nothing to add in {', '.join(paths)}.")
        sys.exit(ERROR)


@db.command("list")
@options.searched_databases
@options.as_json
def list_songs(databases: tuple[str, ...], as_json: bool) -> None:
    """List the songs that are searched."""
    from qbp.database.choosing import databases_to_search

    songs = [song for database in databases_to_search(databases or None) for song in database]
    if as_json:
        for song in songs:
            say_json(song.to_dict())
    else:
        say_table(["Title", "Artist", "Source"], [(s.title, s.artist, s.source) for s in songs])


@db.command()
@options.searched_databases
@options.as_json
def info(databases: tuple[str, ...], as_json: bool) -> None:
    """Say where each database is, and how much it holds."""
    from qbp.database.choosing import databases_to_search

    for database in databases_to_search(databases) if databases else [qbp.Database()]:
        facts = database.info()
        if as_json:
            say_json(facts)
        else:
            sizes = ", ".join(count(facts[f"{noun}s"], noun) for noun in ("song", "line", "note"))
            say(
                f"{facts['path']}: {sizes}, {facts['bytes'] / 1e6:.1f} MB, format {facts['format']}"
            )
    if not databases and not as_json:
        say(f"It is searched together with {count(len(qbp.Database.builtin()), 'built-in tune')}.")


@db.command()
@click.argument("songs", nargs=-1, required=True, metavar="SONG...")
@options.changed_database
@options.as_json
def remove(songs: tuple[str, ...], database: str | None, as_json: bool) -> None:
    """Remove songs, by title or by the file or folder that they came from.

    The files themselves are not touched.
    """
    removed = qbp.Database(database).remove(*songs)
    if as_json:
        for song in removed:
            say_json(song.to_dict())
    else:
        say(f"Removed {removed[0].title if len(removed) == 1 else count(len(removed), 'song')}.")
