"""Fit the weights that tell which part carries the tune, and write them.

python -m training.fit_tunefulness DATA

It uses the odd-numbered `arrangements` and a hundred songs of `pop-rest`.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import softmax

from benchmarks.data import (
    PartLocation,
    arrangement_was_fitted_on,
    data_parser,
    melody_part,
    sung_parts,
)
from qbp.scores import read_scores, top_line
from qbp.scores.lines import FEWEST_NOTES
from qbp.scores.tunefulness import WEIGHTS_FILE, part_features

PULL = 0.15  # of the weights, towards zero
POP_SONGS = 100
POP_WEIGHT = 0.5  # how much each of them counts, against an arrangement

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Example:
    """One song. `features` and `has_tune` have a row for each part that is long enough."""

    features: Floats
    has_tune: NDArray[np.bool_]
    weight: float


def examples(data: Path) -> Iterator[Example]:
    """The songs that the weights are fitted on."""
    for path, location in sung_parts(data).items():
        if arrangement_was_fitted_on(path.stem):
            yield _example(path, location, weight=1.0)
    for path in sorted((data / "melodies/pop-rest").glob("*.mid"))[:POP_SONGS]:
        yield _example(path, PartLocation.of(melody_part(path)), POP_WEIGHT)


def fit(examples: Sequence[Example]) -> Floats:
    """The weights under which a softmax over each song's parts best picks the one with the tune."""

    def loss_and_gradient(model: Floats) -> tuple[float, Floats]:
        loss = PULL * model @ model / 2
        gradient = PULL * model
        for example in examples:
            chances = softmax(example.features @ model)
            loss -= example.weight * np.log(chances[example.has_tune].sum())
            gradient += example.weight * (chances - example.has_tune) @ example.features
        return loss, gradient

    feature_count = examples[0].features.shape[1]
    return minimize(loss_and_gradient, np.zeros(feature_count), jac=True).x


def _example(path: Path, tune_location: PartLocation, weight: float) -> Example:
    score = read_scores(path)[0]
    parts = [part for part in score.parts if len(top_line(part.notes)) >= FEWEST_NOTES]
    lines = [top_line(part.notes) for part in parts]
    has_tune = np.array([PartLocation.of(part) == tune_location for part in parts])
    return Example(part_features(parts, lines), has_tune, weight)


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    model = fit(list(examples(data)))
    WEIGHTS_FILE.write_text(json.dumps(model.round(2).tolist()) + "\n")
    print(WEIGHTS_FILE.read_text())


if __name__ == "__main__":
    main()
