"""Time, memory and top-1 among 1,000 to 1,000,000 melodies, most of them generated.

python -m benchmarks.scale DATA
"""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np

import qbp
from benchmarks.alignment import parasail_ways, spelt
from benchmarks.data import OUTPUT, SETS, data_parser, melodies, trials
from benchmarks.generated import generated
from benchmarks.report import hardware, heading, percent, seconds, table
from benchmarks.searching import melody_index
from benchmarks.stages import STAGE_NAMES, measure_stages
from qbp.evaluation import Trial, rank_of
from qbp.plotting import new_figure, save_figure

SIZES = 1_000, 10_000, 100_000, 1_000_000
REAL = 2_664  # songs in folkoteca, pop-500 and qbsh
NAMES = "players-15s", "room-17s"
HARDER = {"players-6s": 1, "room-8s": 1, "two-hands": 1, "hummed": 2}  # every so many queries


def peak_megabytes() -> float:
    """Resident. Linux's `getrusage` would count the parent's peak too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # bytes, on macOS


def measure(queries: list[Trial], databases: list[qbp.Database]) -> dict[str, float]:
    """Runs in a new process, so that its peak of memory is its own."""
    qbp.identify(queries[0].query)
    figures = {"opening": seconds(lambda: [melody_index(db) for db in databases])}
    times, hits = [], []
    for trial in queries:
        results = []
        times.append(seconds(lambda: results.append(qbp.identify(trial.query, db=databases))))  # noqa: B023
        matches = results[0].matches
        right = [Path(match.source).name in trial.answers for match in matches]
        first = rank_of([match.score for match in matches], right) == 1
        hits.append((first, first and results[0].found))
    figures["MB"] = peak_megabytes()
    top1, found = np.mean(hits, axis=0)
    return figures | {
        "time": median(times),
        "mean": np.mean(times),
        "top1": top1,
        "found": found / top1,
    }


def stages(queries: list[Trial], databases: list[qbp.Database]) -> list[str]:
    """The share of right answers that each stage keeps, with its time, and false alarms."""
    figures = measure_stages(queries, databases[0], databases[1:])
    cells = zip(figures.kept, figures.seconds, strict=True)
    return [
        *(f"{percent(kept)} ({1000 * time:.1f} ms)" for kept, time in cells),
        percent(figures.falsely_found),
    ]


def parasail_seconds(queries: list[Trial], databases: list[qbp.Database]) -> float:
    """Two alignments with all the notes as one sequence, for the query of median length."""
    lines = sorted((qbp.transcribe(trial.query).notes for trial in queries), key=len)
    steps = np.diff(lines[len(lines) // 2].pitches).astype(int)
    whole = "".join(spelt(np.diff(melody_index(db).pitches.astype(int))) for db in databases)
    return 2 * min(map(seconds, parasail_ways(spelt(steps), whole).values()))


def draw(results: dict[str, dict[int, dict[str, float]]], path: Path) -> None:
    figure = new_figure(11, 3.4)
    panels = (
        ("time", 1000, "A whole query (ms)"),
        ("MB", 1, "Peak memory (MB)"),
        ("top1", 100, "Top-1 (%)"),
    )
    for axes, (key, scale, label) in zip(figure.subplots(1, 3), panels, strict=True):
        for name, by_size in results.items():
            axes.plot(list(by_size), [scale * f[key] for f in by_size.values()], "o-", label=name)
        axes.set(
            xscale="log",
            xlabel="Melodies",
            ylabel=label,
            ylim=(80, 101) if key == "top1" else (0, None),
        )
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    save_figure(figure, path)


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument(
        "--up-to", type=int, default=SIZES[-1], choices=SIZES, help="a million takes 2.5 GB"
    )
    options = parser.parse_args()
    real, sizes = (
        melodies(options.data, "folkoteca", "pop-500", "qbsh"),
        [s for s in SIZES if s <= options.up_to],
    )
    bounds = [0, *(size - REAL for size in sizes[1:])]
    walks = [generated(real, first, last) for first, last in pairwise(bounds)]
    results: dict[str, dict[int, dict[str, float]]] = {name: {} for name in NAMES}
    rows, kept = [], []
    for name in NAMES:
        queries = trials(options.data, name)
        for number, size in enumerate(sizes):
            with (
                tempfile.TemporaryDirectory() as scratch,
                ProcessPoolExecutor(1, get_context("spawn")) as pool,
            ):
                databases = [real, *walks[:number]]
                if not number:
                    answers = {file for trial in queries for file in trial.answers}
                    files = [Path(song.source) for song in real]
                    files.sort(
                        key=lambda file: (
                            file.name not in answers,
                            file.parent.name not in SETS[name],
                        )
                    )
                    databases = [qbp.Database(Path(scratch, "few.qbp"))]
                    databases[0].add(files[:size])
                figures = results[name][size] = pool.submit(
                    partial(measure, queries, databases)
                ).result()
            times = (f"{1000 * figures[key]:.0f}" for key in ("time", "mean", "opening"))
            shares = percent(figures["top1"]), percent(figures["found"])
            peer = f"{1000 * parasail_seconds(queries, databases):.0f}" if size == 100_000 else ""
            rows.append([name, f"{size:,}", *shares, *times, peer, f"{figures['MB']:.0f}"])
            if size >= 100_000:
                kept.append([name, f"{size:,}", *stages(queries, databases)])
    harder = [
        [name, f"{size:,}", *stages(trials(options.data, name)[::every], [real, *walks[:number]])]
        for name, every in HARDER.items()
        for number, size in enumerate(sizes)
        if size >= 100_000
    ]
    hardware()
    heading("Whole queries from their files, with no instrument given")
    headers = [
        "Set",
        "Melodies",
        "Top-1 %",
        "Found, of those",
        "Median ms",
        "Mean ms",
        "Opening, ms",
    ]
    table([*headers, "parasail's two alignments, ms", "Peak MB"], rows)
    heading("Per cent of right answers that each stage keeps")
    headers = ["Set", "Melodies", *STAGE_NAMES]
    table([*headers, "`found` among the generated alone"], kept + harder)
    draw(results, OUTPUT / "scale.png")


if __name__ == "__main__":
    main()
