"""Run every public set, and draw top-1 against length, noise and wrong notes.

python -m benchmarks.sets DATA
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import qbp
from benchmarks.data import OUTPUT, SETS, data_parser, is_new, melodies, trials, was_fitted_on
from benchmarks.report import hardware, heading, percent, table, top1
from qbp.evaluation import Style, evaluate, evaluate_notes, make_queries, rank_scores
from qbp.plotting import new_figure, save_figure

# The label of each curve's axis, the field of the style that it varies, and its values.
CURVES = [
    ("Length (s)", "seconds", [3, 5, 8, 12, 20]),
    ("Signal-to-noise ratio (dB)", "snr_db", [-10, -5, 0, 10, 30]),
    ("Share of wrong notes", "wrong_notes", [0, 1 / 6, 1 / 3, 1 / 2, 2 / 3]),
]


def set_rows(data: Path, names: list[str]) -> Iterator[list[object]]:
    for name in names:
        db, queries = melodies(data, *SETS[name]), trials(data, name)
        auto = evaluate(queries, db=db, instrument="auto")
        given, classic = (evaluate(queries, db=db, method=m) for m in ("default", "classic"))
        ranks = list(zip(queries, (outcome.rank for outcome in auto.outcomes), strict=True))
        unfitted = rank_scores([rank for trial, rank in ranks if not was_fitted_on(name, trial)])
        new = rank_scores([rank for trial, rank in ranks if is_new(name, trial, queries)])
        yield [
            name,
            auto.queries,
            top1(auto),
            percent(auto.top10),
            f"{auto.mrr:.3f}",
            *(
                f"{percent(s.top1)} of {s.queries}" if s.queries < auto.queries else "all"
                for s in (unfitted, new)
            ),
            percent(given.top1),
            percent(classic.top1),
        ]


def note_rows(data: Path) -> Iterator[list[object]]:
    for method, instrument in (("default", "auto"), ("default", None), ("classic", None)):
        scores = evaluate_notes(
            data / "queries/notes/manifest.csv", instrument=instrument, method=method
        )
        figures = scores.onset_precision, scores.onset_recall, scores.onset_f, scores.note_f
        yield [
            method,
            instrument or "given",
            *(f"{f:.3f}" for f in (*figures, scores.gross_pitch_error)),
        ]


def draw_curves(db: qbp.Database, count: int, path: Path) -> None:
    usual = Style(seconds=(10, 10), wrong_notes=1 / 6, transpose=True, human_timing=True, snr_db=30)
    figure = new_figure(11, 3.6)
    for axes, (label, field, values) in zip(
        figure.subplots(1, 3, sharey=True), CURVES, strict=True
    ):
        styles = [replace(usual, **{field: (v, v) if field == "seconds" else v}) for v in values]
        made = [list(make_queries(count, style, db=db)) for style in styles]
        for method in ("default", "classic"):
            scores = [evaluate(queries, db=db, method=method) for queries in made]
            axes.plot(values, [100 * each.top1 for each in scores], "o-", label=method)
            bounds = [[100 * each.intervals["top1"][side] for each in scores] for side in (0, 1)]
            axes.fill_between(values, *bounds, alpha=0.15)
        axes.set(xlabel=label, ylim=(0, 102))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Top-1 (%), with 95% interval")
    figure.axes[0].legend(loc="lower right")
    figure.suptitle(
        f"{count} generated queries a point among {len(db)} songs, played by {usual.sound}"
    )
    save_figure(figure, path)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=[*SETS, "notes", "curves"])
    parser.add_argument("--queries", type=int, default=45, help="for each point of a curve")
    options = parser.parse_args()
    wanted = options.only or [*SETS, "notes", "curves"]
    hardware()
    if names := [name for name in SETS if name in wanted]:
        heading("Searching: top-1 in per cent by default with no instrument given, unless stated")
        headers = ["Set", "Clips", "Top-1", "Top-10", "MRR", "Clips not fitted on"]
        table(
            [*headers, "New tune and singer", "Instrument given", "classic"],
            set_rows(options.data, names),
        )
    if "notes" in wanted:
        heading("Transcribing the set `notes`")
        headers = ["Method", "Instrument", "Onset P", "Onset R", "Onset F", "Note F"]
        table([*headers, "Gross pitch error"], note_rows(options.data))
    if "curves" in wanted:
        draw_curves(melodies(options.data, "pop-500"), options.queries, OUTPUT / "curves.png")
        print(f"\nThe curves are in {OUTPUT / 'curves.png'}.")


if __name__ == "__main__":
    main()
