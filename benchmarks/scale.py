"""Time, memory and top-1 among 1,000 to 1,000,000 melodies, most of them generated.

python -m benchmarks.scale DATA

It also runs the stages of the cascade one by one, for what each keeps and how long it takes.
"""

import os
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median

import numpy as np

import qbp
from benchmarks.alignment import parasail_ways, spelt
from benchmarks.data import OUTPUT, SETS, data_parser, melodies, trials
from benchmarks.generated import generated
from benchmarks.report import (
    Row,
    hardware,
    heading,
    milliseconds,
    percent,
    seconds,
    status_megabytes,
    table,
    timed,
)
from benchmarks.searching import melody_index
from benchmarks.stages import STAGE_NAMES, StageFigures, measure_stages
from qbp.evaluation import Trial, rank_of
from qbp.plotting import new_figure, save_figure

SIZES = 1_000, 10_000, 100_000, 1_000_000  # melodies; the smallest collection is all real
REAL = 2_664  # songs in folkoteca, pop-500 and qbsh
PARASAIL_SIZE = 100_000  # the one size at which parasail is timed
STAGES_FROM_SIZE = 100_000
TIMED_SETS = "players-15s", "room-17s"
# The sets on which the stages are measured. One query in so many of each is used.
STAGE_SETS = {
    "players-15s": 1,
    "room-17s": 1,
    "players-6s": 1,
    "room-8s": 1,
    "two-hands": 1,
    "hummed": 2,
}


@dataclass(frozen=True)
class Figures:
    """Whole searches for one set of queries, in one collection. Times are in seconds.

    Attributes:
        top1: The share of the queries whose first guess is right.
        found: The share of those right guesses that are `found`.
        median_time: Of a search, from the query's file.
        mean_time: Likewise.
        loading_time: Of the indexes, before the first search.
        peak_megabytes: Of the whole process.
    """

    top1: float
    found: float
    median_time: float
    mean_time: float
    loading_time: float
    peak_megabytes: float


def walks_for_each_size(real: qbp.Database, sizes: list[int]) -> dict[int, list[qbp.Database]]:
    """The generated databases that bring `real` up to each size. Larger sizes reuse the smaller."""
    by_size = {}
    databases: list[qbp.Database] = []
    walk_count = 0
    for size in sizes:
        if size > REAL:
            databases = [*databases, generated(real, walk_count, size - REAL)]
            walk_count = size - REAL
            by_size[size] = databases
    return by_size


def fewer_songs(
    real: qbp.Database, name: str, queries: list[Trial], size: int, path: Path
) -> qbp.Database:
    """A database of `size` real songs: the answers first, and then the set's own collection."""
    answers = {answer for trial in queries for answer in trial.answers}
    files = [Path(song.source) for song in real]
    files.sort(key=lambda file: (file.name not in answers, file.parent.name not in SETS[name]))
    db = qbp.Database(path)
    db.add(files[:size])
    return db


def peak_megabytes() -> float:
    """The most resident memory that this process has had."""
    if sys.platform == "linux":  # where `getrusage` would count the parent's peak too
        return status_megabytes(os.getpid(), "VmHWM")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # bytes, on macOS


def measure(queries: list[Trial], databases: list[qbp.Database]) -> Figures:
    """Search for every query. The databases must not have been searched in this process."""
    qbp.identify(queries[0].query)  # loads the kernels
    loading_time = sum(timed(melody_index, db).seconds for db in databases)
    times = []
    found_when_right = []
    for trial in queries:
        result, time = timed(qbp.identify, trial.query, db=databases)
        times.append(time)
        scores = [match.score for match in result.matches]
        is_right = [Path(match.source).name in trial.answers for match in result.matches]
        if rank_of(scores, is_right) == 1:
            found_when_right.append(result.found)
    return Figures(
        top1=len(found_when_right) / len(queries),
        found=float(np.mean(found_when_right)),
        median_time=median(times),
        mean_time=mean(times),
        loading_time=loading_time,
        peak_megabytes=peak_megabytes(),
    )


def measure_in_new_process(queries: list[Trial], databases: list[qbp.Database]) -> Figures:
    """`measure`, in a process whose peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, queries, databases).result()


def parasail_seconds(queries: list[Trial], databases: list[qbp.Database]) -> float:
    """Two alignments with all the notes as one sequence, for the query of median length."""
    tunes = sorted((qbp.transcribe(trial.query).notes for trial in queries), key=len)
    middle_tune = tunes[len(tunes) // 2]
    query = spelt(np.diff(middle_tune.pitches).astype(int))
    whole = "".join(spelt(np.diff(melody_index(db).pitches.astype(int))) for db in databases)
    return 2 * min(map(seconds, parasail_ways(query, whole).values()))


def whole_row(name: str, size: int, figures: Figures, parasail_time: float | None) -> Row:
    """A row of the table of whole searches."""
    return [
        name,
        f"{size:,}",
        percent(figures.top1),
        percent(figures.found),
        milliseconds(figures.median_time),
        milliseconds(figures.mean_time),
        milliseconds(figures.loading_time),
        "" if parasail_time is None else milliseconds(parasail_time),
        f"{figures.peak_megabytes:.0f}",
    ]


def report_whole_searches(
    data: Path, real: qbp.Database, walks: dict[int, list[qbp.Database]], sizes: list[int]
) -> None:
    """Print and draw the figures of whole searches, at each size."""
    results: dict[str, dict[int, Figures]] = {name: {} for name in TIMED_SETS}
    rows = []
    for name in TIMED_SETS:
        queries = trials(data, name)
        for size in sizes:
            with tempfile.TemporaryDirectory() as scratch:
                if size in walks:
                    databases = [real, *walks[size]]
                else:
                    databases = [fewer_songs(real, name, queries, size, Path(scratch, "few.qbp"))]
                figures = measure_in_new_process(queries, databases)
            parasail_time = parasail_seconds(queries, databases) if size == PARASAIL_SIZE else None
            results[name][size] = figures
            rows.append(whole_row(name, size, figures, parasail_time))

    heading("Whole queries from their files, with no instrument given")
    headers = [
        "Set",
        "Melodies",
        "Top-1 %",
        "`found`, % of the right answers",
        "Median ms",
        "Mean ms",
        "Loading the index, ms",
        "parasail's two alignments, ms",
        "Peak MB",
    ]
    table(headers, rows)
    draw(results, OUTPUT / "scale.png")


def report_stages(data: Path, real: qbp.Database, walks: dict[int, list[qbp.Database]]) -> None:
    """Print what each stage keeps and how long it takes, in the large collections."""
    results: dict[tuple[str, str], StageFigures] = {}
    for name, every in STAGE_SETS.items():
        queries = trials(data, name)[::every]
        for size, databases in walks.items():
            if size >= STAGES_FROM_SIZE:
                results[name, f"{size:,}"] = measure_stages(queries, real, databases)

    heading("Per cent of the queries whose right answer each stage keeps")
    *cuts, last = STAGE_NAMES
    headers = [
        "Set",
        "Melodies",
        *(f"Kept by {stage}" for stage in cuts),
        f"First after {last}",
        "Wrongly `found` among the generated melodies alone",
    ]
    rows = [
        [*labels, *map(percent, figures.kept), percent(figures.falsely_found)]
        for labels, figures in results.items()
    ]
    table(headers, rows)

    heading("Median time of each stage")
    headers = ["Set", "Melodies", *(f"{stage.capitalize()}, ms" for stage in STAGE_NAMES)]
    rows = [
        [*labels, *(milliseconds(time, decimals=1) for time in figures.seconds)]
        for labels, figures in results.items()
    ]
    table(headers, rows)


def draw(results: dict[str, dict[int, Figures]], path: Path) -> None:
    """Plot each set's time, memory and top-1 against the size of the collection."""
    figure = new_figure(11, 3.4)
    time_axes, memory_axes, top1_axes = figure.subplots(1, 3)
    for name, by_size in results.items():
        sizes = list(by_size)
        figures = by_size.values()
        time_axes.plot(sizes, [1000 * each.median_time for each in figures], "o-", label=name)
        memory_axes.plot(sizes, [each.peak_megabytes for each in figures], "o-")
        top1_axes.plot(sizes, [100 * each.top1 for each in figures], "o-")
    time_axes.set(ylabel="A whole query (ms)", ylim=(0, None))
    memory_axes.set(ylabel="Peak memory (MB)", ylim=(0, None))
    top1_axes.set(ylabel="Top-1 (%)", ylim=(80, 101))
    for axes in figure.axes:
        axes.set(xscale="log", xlabel="Melodies")
        axes.grid(alpha=0.3)
    time_axes.legend()
    save_figure(figure, path)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument(
        "--up-to", type=int, default=SIZES[-1], choices=SIZES, help="a million takes 2.5 GB"
    )
    options = parser.parse_args()
    sizes = [size for size in SIZES if size <= options.up_to]
    real = melodies(options.data, "folkoteca", "pop-500", "qbsh")
    walks = walks_for_each_size(real, sizes)
    hardware()
    report_whole_searches(options.data, real, walks, sizes)
    report_stages(options.data, real, walks)


if __name__ == "__main__":
    main()
