"""`qbp evaluate` and `qbp make-queries`."""

from typing import TYPE_CHECKING, Any

import click

import qbp
from qbp.cli import options
from qbp.cli.cluster import executor_at
from qbp.cli.output import complain, count, progress_bar, say, say_json, say_table

if TYPE_CHECKING:
    from qbp.evaluation import Evaluation, NoteEvaluation, RankScores


@click.command()
@click.argument("manifest")
@options.searched_databases
@options.instrument_option(None, "Use this for every query, such as auto, and not the manifest's.")
@options.method
@options.encoding
@options.scheduler
@options.as_json
def evaluate(
    manifest: str,
    databases: tuple[str, ...],
    encoding: str | None,
    scheduler: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Score the queries in a CSV file with the columns file,instrument,answer.

    An answer is the name of a song's file; ; separates several. If the answers are CSV files of
    onset,pitch, the transcriptions are scored.
    """
    trials = qbp.evaluation.read_manifest(manifest, encoding=encoding)
    scores: Evaluation | NoteEvaluation
    if all(trial.answers[0].lower().endswith(".csv") for trial in trials):
        scores = qbp.evaluation.evaluate_notes(manifest, **settings)
        errors = list(scores.errors.values())
    else:
        with executor_at(scheduler) as executor, progress_bar("Searching") as progress:
            scores = qbp.evaluation.evaluate(
                trials, db=databases or None, progress=progress, executor=executor, **settings
            )
        errors = [outcome.error for outcome in scores.outcomes if outcome.error]
    for error in errors:
        complain(f"Counted as a miss: {error}")
    if as_json:
        say_json(scores.to_dict())
    elif isinstance(scores, qbp.evaluation.Evaluation):
        _show_ranks(scores)
    else:
        _show_notes(scores)


def _show_ranks(scores: "Evaluation") -> None:
    groups = {"all": scores, **scores.by_instrument}
    headers = "Instrument", ">Queries", ">Top-1 %", ">Top-5 %", ">Top-10 %", ">MRR"
    say_table(headers, [[name, group.queries, *_figures(group)] for name, group in groups.items()])
    say(f"In brackets: 95% intervals. A query took {scores.seconds * 1000:.0f} ms (the median).")
    if scores.misses:
        say("")
        rows = [
            (o.query, ";".join(o.answers), o.rank or "-", o.error or o.guess) for o in scores.misses
        ]
        say_table(["Missed", "Answer", ">Rank", "First guess"], rows)


def _figures(scores: "RankScores") -> list[str]:
    cells = []
    for name, (low, high) in scores.intervals.items():
        value = getattr(scores, name)
        if name == "mrr":
            cells.append(f"{value:.3f} ({low:.2f}-{high:.2f})")
        else:
            cells.append(f"{100 * value:.1f} ({100 * low:.0f}-{100 * high:.0f})")
    return cells


def _show_notes(scores: "NoteEvaluation") -> None:
    names = "onset_precision", "onset_recall", "onset_f", "note_f", "gross_pitch_error"
    groups = {"all": scores, **scores.by_instrument}
    say_table(
        ["Instrument", ">Onset P", ">Onset R", ">Onset F", ">Note F", ">Gross pitch error"],
        [[label, *(f"{getattr(group, n):.3f}" for n in names)] for label, group in groups.items()],
    )


def _seconds_or_file(_context: click.Context, _option: click.Parameter, value: str | None) -> Any:
    try:
        return value and float(value)
    except ValueError:
        return value


@click.command("make-queries")
@click.argument("folder")
@options.searched_databases
@click.option("--count", "number", type=click.IntRange(1), default=90, metavar="N", help="(90)")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="(0)")
@click.option(
    "-i",
    "--instrument",
    "instruments",
    multiple=True,
    type=click.Choice(["piano", "guitar", "ocarina"]),
    default=["piano", "guitar", "ocarina"],
    help="By default, each in turn.",
)
@click.option("--seconds", type=(float, float), default=(15, 20), metavar="MIN MAX", help="(15 20)")
@click.option("--distort", is_flag=True, help="Make every sixth note wrong, as published.")
@click.option("--transpose", is_flag=True, help="Play in another key, and out of tune.")
@click.option("--human-timing", is_flag=True, help="Change the tempo, and let it drift.")
@click.option(
    "--room", callback=_seconds_or_file, help="Its decay in seconds, or a response's file."
)
@click.option(
    "--snr", "snr_db", type=float, metavar="DB", help="Add noise this far below the tune."
)
@click.option("--noise", metavar="FILE", help="Use this recording, and not pink noise.")
@click.option("--soundfont", default="auto", metavar="FILE", help="Or none, for qbp's synthesiser.")
@options.as_json
def make_queries(
    folder: str,
    databases: tuple[str, ...],
    number: int,
    seed: int,
    instruments: tuple[str, ...],
    distort: bool,
    soundfont: str,
    as_json: bool,
    **settings: Any,
) -> None:
    """Fill a new folder with test recordings of random songs, and their manifest."""
    font = None if soundfont == "none" else soundfont
    style = qbp.evaluation.Style(wrong_notes=distort / 6, soundfont=font, **settings)
    made = qbp.evaluation.make_queries(
        number, style, db=databases or None, instruments=instruments, seed=seed
    )
    manifest = qbp.evaluation.write_queries(made, folder)
    if as_json:
        say_json({"manifest": str(manifest), "queries": number, "sound": style.sound})
    else:
        say(f"{manifest} lists {count(number, 'recording')}, played by {style.sound}.")
