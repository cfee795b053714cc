"""How honest `found` and `confidence` are, on clips that nothing was fitted on.

python -m benchmarks.found DATA
"""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import qbp
from benchmarks.data import OUTPUT, SETS, data_parser, trials, was_fitted_on
from benchmarks.non_tunes import non_tunes
from benchmarks.report import hardware, heading, percent, table
from benchmarks.searching import analysed, best_guess
from qbp.evaluation import Trial, rank_scores
from qbp.plotting import new_figure, save_figure
from qbp.search.ranking import FOUND

FOLDERS = "folkoteca", "pop-500", "pop-rest", "qbsh"
COLLECTIONS = "10 songs", "3,000 songs", "each answer twice"


class Collections:
    """Databases with and without each query's answer."""

    def __init__(self, data: Path, queries: list[Trial], scratch: Path) -> None:
        self._files = {
            p.name: p for name in FOLDERS for p in (data / "melodies" / name).glob("*.mid")
        }
        self._scratch, self._rng = scratch, np.random.default_rng(0)
        answers = sorted({name for trial in queries for name in trial.answers})
        self._others = sorted(self._files.keys() - answers)
        self.large = self._database(self._files[name] for name in self._others)
        self._answers = self._database(self._files[name] for name in answers)
        self._copies = self._database(shutil.copy(self._files[name], scratch) for name in answers)

    def for_trial(self, trial: Trial) -> Iterator[tuple[str, bool, list[qbp.Database]]]:
        """The kind of collection, whether it has the answer, and its databases."""
        few = [self._files[name] for name in self._rng.choice(self._others, 10, replace=False)]
        yield COLLECTIONS[0], False, [self._database(few)]
        yield COLLECTIONS[0], True, [self._database([*few[1:], self._files[trial.answers[0]]])]
        yield COLLECTIONS[1], False, [self.large]
        yield COLLECTIONS[1], True, [self.large, self._answers]
        yield COLLECTIONS[2], True, [self.large, self._answers, self._copies]

    def _database(self, files: Iterable[Path | str]) -> qbp.Database:
        db = qbp.Database(Path(tempfile.mkdtemp(dir=self._scratch), "songs.qbp"))
        db.add(files)
        return db


def draw_calibration(guesses: list[tuple[float, bool]], path: Path) -> None:
    confidence, right = np.array(guesses).T
    bins = np.digitize(confidence, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
    figure = new_figure(5.5, 5)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="grey", linestyle=":")
    for inside in (bins == number for number in np.unique(bins)):
        scores = rank_scores([1 if good else None for good in right[inside]])
        middle = confidence[inside].mean()
        low, high = scores.intervals["top1"]
        axes.plot([middle] * 2, [low, high], color="C0")
        axes.plot(middle, scores.top1, "o", color="C0")
        axes.text(middle, low - 0.015, str(scores.queries), ha="center", va="top")
    axes.set_ylim(-0.07, 1.03)
    axes.set(xlabel="Confidence of the first guess", ylabel="Share right, with 95% interval")
    axes.set_title(f"{len(guesses):,} searches, 2 in 5 for a tune that is lacking")
    save_figure(figure, path)


def share(flags: list[bool]) -> str:
    return f"{percent(float(np.mean(flags)))} of {len(flags)}"


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--queries", type=int, default=120, help="at most, from each set")
    options = parser.parse_args()
    sets = {
        name: [t for t in trials(options.data, name) if not was_fitted_on(name, t)][
            : options.queries
        ]
        for name in list(SETS)[:6]
    }
    found, guesses = defaultdict(list), []
    with tempfile.TemporaryDirectory() as scratch:
        collections = Collections(
            options.data, [t for each in sets.values() for t in each], Path(scratch)
        )
        for name, queries in sets.items():
            for trial in queries:
                query = analysed(trial.query)
                for kind, has, databases in collections.for_trial(trial):
                    best = best_guess(query, databases)
                    right = bool(best) and Path(best.source).name in trial.answers
                    guesses += [(best.confidence, right)] if best else []
                    if right or not has:
                        found[name, kind, has].append(bool(best) and best.confidence >= FOUND)
        others = defaultdict(list)
        for kind, recording in non_tunes(options.data, 30, seed=0):
            for db in (qbp.Database.builtin(), collections.large):
                others[kind].append(qbp.identify(recording, db=db).found)

    hardware()
    heading("`found` in per cent: of right answers, and of tunes that the database lacks")
    columns = [(kind, True) for kind in COLLECTIONS] + [(kind, False) for kind in COLLECTIONS[:2]]
    headers = [f"{'Right' if has else 'Lacking'}: {kind}" for kind, has in columns]
    table(["Set", *headers], [[name, *(share(found[name, *c]) for c in columns)] for name in sets])
    heading("`found` in per cent, for sounds with no tune")
    table(["Sound", "Found"], [[kind, share(flags)] for kind, flags in others.items()])
    OUTPUT.mkdir(parents=True, exist_ok=True)
    draw_calibration(guesses, OUTPUT / "calibration.png")
    print(f"\nThe calibration is in {OUTPUT / 'calibration.png'}.")


if __name__ == "__main__":
    main()
