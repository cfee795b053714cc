"""Fit the confidence model, and write the weights that qbp ships.

python -m training.fit_confidence DATA

It uses queries generated from `pop-rest` and `qbsh`, and the fitting part of the real ones.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

import qbp
from benchmarks.data import data_parser, melodies, trials, was_fitted_on
from benchmarks.non_tunes import non_tunes
from benchmarks.searching import analysed, first_passage, ids_of_answers, melody_index, song_files
from qbp.evaluation import Style, Trial, make_queries
from qbp.matchers.melody.cascade import finalists
from qbp.matchers.melody.collection import Collection
from qbp.matchers.melody.confidence import WEIGHTS_FILE, features

SIZES = 10, 150, 3000  # songs
LACKING = 0.5  # searches for a tune that the database lacks, for each one that it has
GUESSES = 3
GENERATED = 300


def queries(data: Path, rng: np.random.Generator) -> Iterator[Trial]:
    for name in ("players-15s", "players-6s", "hummed"):
        yield from (trial for trial in trials(data, name) if was_fitted_on(name, trial))
    for _, recording in non_tunes(data, 15, seed=1000):
        yield Trial("", recording, ())
    db = melodies(data, "pop-rest", "qbsh")
    rooms, noises = (sorted((data / name).iterdir()) for name in ("rooms", "noise"))
    for seed in range(GENERATED):
        rough = rng.random() < 0.7
        style = Style(
            seconds=(float(np.exp(rng.uniform(np.log(3), np.log(25)))),) * 2,
            wrong_notes=rng.choice([0, 0.1, 1 / 6, 0.25]),
            transpose=True,
            human_timing=True,
            room=rng.choice(rooms) if rough else None,
            noise=rng.choice(noises),
            snr_db=rng.uniform(3, 20) if rough else 50,
        )
        instrument = ("piano", "guitar", "ocarina")[seed % 3]
        for made in make_queries(1, style, db=db, instruments=[instrument], seed=seed):
            yield Trial("", made.recording, (Path(made.song.source).name,))


def examples(data: Path) -> Iterator[list[float]]:
    """Rows of: whether sung, the weight, whether right, and then the features."""
    rng = np.random.default_rng(0)
    db: qbp.Database = melodies(data, "folkoteca", "pop-rest", "qbsh")
    index, files = melody_index(db), song_files(db)
    numbers = np.array(list(files))
    for trial in queries(data, rng):
        heard = first_passage(analysed(trial.query))
        if heard is None:
            continue
        answers = ids_of_answers(files, trial.answers)
        for size in SIZES:
            songs = [*answers, *rng.permutation(numbers)[:size]]
            some = (
                index
                if size > len(numbers)
                else index.take(np.flatnonzero(np.isin(index.songs, songs)))
            )
            best = finalists(heard, Collection([some]), 1)
            right = np.isin(best.index.songs, answers)
            for weight, kept in ((1, np.arange(len(right))), (LACKING, np.flatnonzero(~right))):
                fits = [best.fits[k] for k in kept]
                rows = features(fits, some.song_count)
                for place, guess in enumerate(np.argsort([-p.score for p in fits])[:GUESSES]):
                    yield [heard.sung, weight / (1 + 2 * place), right[kept[guess]], *rows[guess]]


def fit(rows: np.ndarray, prior: np.ndarray, pull: float) -> np.ndarray:
    """Logistic regression, drawn towards `prior`."""
    weights, right, inputs = rows[:, 1], rows[:, 2], rows[:, 3:]

    def loss(model: np.ndarray) -> tuple[float, np.ndarray]:
        logits, away = inputs @ model, model - prior
        value = weights @ (np.logaddexp(0, logits) - right * logits) + pull * away @ away / 2
        return value, (weights * (expit(logits) - right)) @ inputs + pull * away

    return minimize(loss, prior, jac=True).x


def main() -> None:
    rows = np.array(list(examples(data_parser(__doc__).parse_args().data)))
    shared = fit(rows, np.zeros(rows.shape[1] - 3), 0.05)
    models = {
        name: fit(rows[rows[:, 0] == sung], shared, 0.3)
        for sung, name in enumerate(("played", "sung"))
    }
    WEIGHTS_FILE.write_text(
        json.dumps({name: m.round(3).tolist() for name, m in models.items()}) + "\n"
    )
    print(WEIGHTS_FILE.read_text())


if __name__ == "__main__":
    main()
