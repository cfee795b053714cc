"""Fit the weights that tell which part carries the tune, and write them.

python -m training.fit_tunefulness DATA

It uses the odd-numbered `arrangements` and a hundred songs of `pop-rest`.
"""

import json

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from benchmarks.data import data_parser, sung_parts
from qbp.scores import read_scores, top_line
from qbp.scores.lines import FEWEST_NOTES
from qbp.scores.tunefulness import WEIGHTS_FILE, part_features

PULL = 0.15  # towards zero


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    songs = [(path, home, 1.0) for path, home in sung_parts(data).items() if int(path.stem[-1]) % 2]
    for path in sorted((data / "melodies/pop-rest").glob("*.mid"))[:100]:
        tune = next(part for part in read_scores(path)[0].parts if part.name == "MELODY")
        songs.append((path, (tune.track, tune.channel), 0.5))
    examples = []
    for path, home, weight in songs:
        parts = [p for p in read_scores(path)[0].parts if len(top_line(p.notes)) >= FEWEST_NOTES]
        right = np.array([(part.track, part.channel) == home for part in parts])
        examples.append(
            (part_features(parts, [top_line(part.notes) for part in parts]), right, weight)
        )

    def loss(model: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = PULL * model @ model / 2, PULL * model
        for rows, right, weight in examples:
            chances = softmax(rows @ model)
            value -= weight * np.log(chances[right].sum())
            slope += weight * (chances - right) @ rows
        return value, slope

    model = minimize(loss, np.zeros(examples[0][0].shape[1]), jac=True).x
    WEIGHTS_FILE.write_text(json.dumps(model.round(2).tolist()) + "\n")
    print(WEIGHTS_FILE.read_text())


if __name__ == "__main__":
    main()
