"""Finding the sung part of whole band arrangements, and what long inputs cost.

python -m benchmarks.arrangements DATA
"""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import qbp
from benchmarks.data import data_parser, melodies, sung_parts
from benchmarks.report import hardware, heading, percent, seconds, table
from qbp.audio import Recording
from qbp.evaluation import Style, Trial, evaluate, make_query, rank_scores
from qbp.scores import read_scores, top_line

STYLE = Style(seconds=(15, 15), transpose=True, human_timing=True)


def search_rows(data: Path) -> Iterator[list[object]]:
    """The choice of lines never sees names or lyrics, so they need not be removed.

    Many songs come in several arrangements, and any with the right title is right.
    """
    db, trials = melodies(data, "arrangements"), []
    titles = {Path(song.source).name: song.title for song in db}
    for seed, (path, home) in enumerate(sung_parts(data).items()):
        sung = next(p for p in read_scores(path)[0].parts if (p.track, p.channel) == home)
        made = make_query(
            top_line(sung.notes), ("piano", "guitar", "ocarina")[seed % 3], STYLE, seed=seed
        )
        trials.append(Trial(path.stem, made.recording, (titles[path.name],)))
    outcomes = evaluate(trials, db=db).outcomes
    for name, digits in (("All", "0123456789"), ("Not fitted on", "02468")):
        scores = rank_scores([outcome.rank for outcome in outcomes if outcome.query[-1] in digits])
        yield [name, scores.queries, percent(scores.top1), percent(scores.top5)]


def cost(work: Callable[[], object]) -> str:
    time = seconds(work, 2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{time:.2f} s, {peak / 1e6:.0f} MB"


def size_rows(scratch: Path) -> Iterator[list[object]]:
    take = qbp.audio.read_audio("queries/piano-ode-to-joy.ogg")
    rng = np.random.default_rng(0)

    def search(times: int) -> Callable[[], object]:
        longer = Recording(np.resize(take.samples, 15 * times * take.sample_rate), take.sample_rate)
        return lambda: qbp.identify(longer)

    def add(write: Callable[[Path], object], name: str) -> Callable[[], object]:
        write(scratch / name)
        return lambda: qbp.Database(Path(tempfile.mkdtemp(dir=scratch), "songs.qbp")).add(
            scratch / name
        )

    def midi(times: int) -> Callable[[], object]:
        count = 3000 * times
        notes = qbp.Notes(np.arange(count) / 8, [0.1] * count, rng.integers(50, 80, count))
        return add(lambda path: notes.to_pretty_midi().write(str(path)), f"{times}.mid")

    def abc(times: int) -> Callable[[], object]:
        book = "X:1\nT:Reel\nK:D\n" + "|:DEFG ABcd|efge dBAF:|\n" * 8
        return add(lambda path: path.write_text(book * 30 * times), f"{times}.abc")

    for name, work in (
        ("A query of 15 s", search),
        ("A MIDI file of 3,000 notes", midi),
        ("An ABC book of 30 tunes", abc),
    ):
        yield [name, *(cost(work(times)) for times in (1, 10, 100))]


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    hardware()
    heading(f"15 s of the sung part, played by {STYLE.sound}")
    table(["Arrangements", "Queries", "Top-1", "Top-5"], search_rows(data))
    heading("Time and peak of allocated memory")
    with tempfile.TemporaryDirectory() as scratch:
        table(["Input", "Once", "10 times as long", "100 times"], size_rows(Path(scratch)))


if __name__ == "__main__":
    main()
