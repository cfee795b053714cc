"""Fit the confidence of a match with a melody, and write the weights that qbp ships.

python -m training.fit_confidence DATA

It uses queries generated from `pop-rest` and `qbsh`, and the fitting part of the real ones.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.data import data_parser, melodies, trials, was_fitted_on
from benchmarks.non_tunes import non_tunes
from benchmarks.searching import analysed, first_passage, ids_of_answers, melody_index, song_files
from qbp.evaluation import Style, Trial, make_queries
from qbp.matchers.melody.cascade import finalists
from qbp.matchers.melody.collection import Collection
from qbp.matchers.melody.confidence import WEIGHTS_FILE, features
from qbp.matchers.melody.index import MelodyIndex
from qbp.matchers.melody.passages import Passage

SIZES = 10, 150, 3000  # songs in the collections that each query is searched in
LACKING = 0.5  # searches for a tune that the database lacks, for each one that it has
GUESSES = 3  # of each search that become examples
GENERATED = 300  # queries
SHARED_PULL = 0.05  # of the model of all queries, towards zero
OWN_PULL = 0.3  # of the models of played and of sung queries, towards that of all

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Example:
    """One guess of one search. Its `weight` is how much it counts in the fitting."""

    features: Floats
    is_right: bool
    weight: float
    sung: bool


def queries(data: Path, rng: Generator) -> Iterator[Trial]:
    """Real queries, sounds that hold no tune, and generated queries."""
    for name in ("players-15s", "players-6s", "hummed"):
        yield from (trial for trial in trials(data, name) if was_fitted_on(name, trial))
    for sound in non_tunes(data, 15, seed=1000):
        yield Trial("", sound.recording, answers=())

    db = melodies(data, "pop-rest", "qbsh")
    rooms = sorted((data / "rooms").iterdir())
    noises = sorted((data / "noise").iterdir())
    for seed in range(GENERATED):
        style = _random_style(rng, rooms, noises)
        instrument = ("piano", "guitar", "ocarina")[seed % 3]
        for made in make_queries(1, style, db=db, instruments=[instrument], seed=seed):
            yield Trial("", made.recording, answers=(Path(made.song.source).name,))


def examples(data: Path) -> Iterator[Example]:
    """Search for each query among its answers and a random choice of songs, at each size."""
    rng = np.random.default_rng(0)
    db = melodies(data, "folkoteca", "pop-rest", "qbsh")
    index = melody_index(db)
    files = song_files(db)
    for trial in queries(data, rng):
        passage = first_passage(analysed(trial.query))
        if passage is None:
            continue
        right_ids = ids_of_answers(files, trial.answers)
        for size in SIZES:
            other_ids = rng.permutation(list(files))[:size]
            chunks = np.flatnonzero(np.isin(index.songs, [*right_ids, *other_ids]))
            smaller = index.take(chunks) if len(chunks) < len(index) else index
            yield from _examples_of_search(passage, smaller, right_ids)


def fit(examples: Sequence[Example], prior: Floats, pull: float) -> Floats:
    """Logistic regression, with the model drawn towards `prior`."""
    inputs = np.array([example.features for example in examples]).reshape(-1, len(prior))
    is_right = np.array([example.is_right for example in examples], float)
    weights = np.array([example.weight for example in examples])

    def loss_and_gradient(model: Floats) -> tuple[float, Floats]:
        log_odds = inputs @ model
        cross_entropies = np.logaddexp(0, log_odds) - is_right * log_odds
        errors = expit(log_odds) - is_right
        from_prior = model - prior
        loss = weights @ cross_entropies + pull * from_prior @ from_prior / 2
        gradient = (weights * errors) @ inputs + pull * from_prior
        return loss, gradient

    return minimize(loss_and_gradient, prior, jac=True).x


def _random_style(rng: Generator, rooms: list[Path], noises: list[Path]) -> Style:
    is_rough = rng.random() < 0.7
    seconds = float(np.exp(rng.uniform(np.log(3), np.log(25))))
    return Style(
        seconds=(seconds, seconds),
        wrong_notes=rng.choice([0, 0.1, 1 / 6, 0.25]),
        transpose=True,
        human_timing=True,
        room=rooms[rng.integers(len(rooms))] if is_rough else None,
        noise=noises[rng.integers(len(noises))],
        snr_db=rng.uniform(3, 20) if is_rough else 50,
    )


def _examples_of_search(
    passage: Passage, index: MelodyIndex, right_ids: list[int]
) -> Iterator[Example]:
    """The best guesses as they are, and as they would be if the right songs were lacking."""
    best = finalists(passage, Collection([index]), count=1)
    is_right = np.isin(best.index.songs, right_ids)
    everyone = np.arange(len(is_right))
    wrong_only = np.flatnonzero(~is_right)
    for kept, search_weight in ((everyone, 1), (wrong_only, LACKING)):
        rows = features([best.fits[finalist] for finalist in kept], index.song_count)
        guesses = np.argsort(-best.scores[kept])[:GUESSES]
        for place, guess in enumerate(guesses):
            weight = search_weight / (1 + 2 * place)
            yield Example(rows[guess], is_right[kept[guess]], weight, passage.sung)


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    every = list(examples(data))
    played = [example for example in every if not example.sung]
    sung = [example for example in every if example.sung]

    shared = fit(every, np.zeros_like(every[0].features), SHARED_PULL)
    models = {
        "played": fit(played, shared, OWN_PULL).round(3).tolist(),
        "sung": fit(sung, shared, OWN_PULL).round(3).tolist(),
    }
    WEIGHTS_FILE.write_text(json.dumps(models) + "\n")
    print(WEIGHTS_FILE.read_text())


if __name__ == "__main__":
    main()
