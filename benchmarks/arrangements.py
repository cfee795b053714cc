"""Finding the sung part of whole band arrangements, and what long inputs cost.

python -m benchmarks.arrangements DATA
"""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

import qbp
from benchmarks.data import (
    PartLocation,
    arrangement_was_fitted_on,
    data_parser,
    melodies,
    sung_parts,
)
from benchmarks.report import Row, hardware, heading, percent, seconds, table
from qbp.audio import Recording, read_audio
from qbp.evaluation import Style, Trial, evaluate, make_query, rank_scores
from qbp.scores import read_scores, top_line

STYLE = Style(seconds=(15, 15), transpose=True, human_timing=True)
MULTIPLES = 1, 10, 100  # of the usual length of an input
_REEL = "X:1\nT:Reel\nK:D\n" + "|:DEFG ABcd|efge dBAF:|\n" * 8

Work = Callable[[], object]


def search_rows(data: Path) -> Iterator[Row]:
    """Search for each arrangement's sung part.

    Many songs come in several arrangements, and any with the right title is right. The choice of
    lines never sees names or lyrics, so they need not be removed.
    """
    db = melodies(data, "arrangements")
    titles = {Path(song.source).name: song.title for song in db}
    trials = []
    for seed, (path, location) in enumerate(sung_parts(data).items()):
        parts = read_scores(path)[0].parts
        sung = next(part for part in parts if PartLocation.of(part) == location)
        instrument = ("piano", "guitar", "ocarina")[seed % 3]
        made = make_query(top_line(sung.notes), instrument, STYLE, seed=seed)
        trials.append(Trial(path.stem, made.recording, answers=(titles[path.name],)))

    every = evaluate(trials, db=db).outcomes
    unfitted = [outcome for outcome in every if not arrangement_was_fitted_on(outcome.query)]
    for name, outcomes in (("All", every), ("Not used in fitting", unfitted)):
        scores = rank_scores([outcome.rank for outcome in outcomes])
        yield [name, scores.queries, percent(scores.top1), percent(scores.top5)]


def cost(work: Work) -> str:
    """The time that the work takes, and the peak of the memory that it allocates."""
    time = seconds(work, repeats=2)
    tracemalloc.start()
    work()
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{time:.2f} s, {peak_bytes / 1e6:.0f} MB"


def long_search(multiple: int) -> Work:
    """A search for one take, repeated until it lasts `multiple` times 15 s."""
    take = read_audio("queries/piano-ode-to-joy.ogg")
    samples = np.resize(take.samples, 15 * multiple * take.sample_rate)
    return partial(qbp.identify, Recording(samples, take.sample_rate))


def long_midi_import(multiple: int, scratch: Path, rng: Generator) -> Work:
    """An import of a file of `multiple` times 3,000 random notes."""
    count = 3000 * multiple
    notes = qbp.Notes(np.arange(count) / 8, [0.1] * count, rng.integers(50, 80, count))
    path = scratch / f"{multiple}.mid"
    notes.to_pretty_midi().write(str(path))
    return partial(_import_afresh, path)


def long_abc_import(multiple: int, scratch: Path) -> Work:
    """An import of a book of `multiple` times 30 tunes."""
    path = scratch / f"{multiple}.abc"
    path.write_text(_REEL * 30 * multiple)
    return partial(_import_afresh, path)


def size_rows(scratch: Path) -> Iterator[Row]:
    """The cost of each kind of input, at each of its lengths."""
    rng = np.random.default_rng(0)
    inputs: dict[str, Callable[[int], Work]] = {
        "A query of 15 s": long_search,
        "A MIDI file of 3,000 notes": partial(long_midi_import, scratch=scratch, rng=rng),
        "An ABC book of 30 tunes": partial(long_abc_import, scratch=scratch),
    }
    for name, prepare in inputs.items():
        yield [name, *(cost(prepare(multiple)) for multiple in MULTIPLES)]


def _import_afresh(path: Path) -> None:
    """Import a file into a new database, in a new folder beside it."""
    folder = tempfile.mkdtemp(dir=path.parent)
    qbp.Database(Path(folder, "songs.qbp")).add(path)


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    hardware()
    heading(f"15 s of the sung part, played by {STYLE.sound}")
    table(["Arrangements", "Queries", "Top-1", "Top-5"], search_rows(data))
    heading("Time and peak of allocated memory")
    headers = ["Input", "At that length", "10 times as long", "100 times as long"]
    with tempfile.TemporaryDirectory() as scratch:
        table(headers, size_rows(Path(scratch)))


if __name__ == "__main__":
    main()
