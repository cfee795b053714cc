"""Fit the confidences of the melody and harmony matchers and of their fusion, and write them.

python -m training.fit_confidence DATA
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.data import data_parser
from qbp.matchers.odds import WEIGHTS_FILE
from qbp.matchers.registry import HARMONY
from qbp.search import fusion
from training.confidence_queries import confidence_queries
from training.searches import Search, searches

# Searches for a song that the database lacks, for each one that it has. This is the prior that the
# confidences assume: less makes `found` bolder.
LACKING = 0.35
MELODY_MODELS = "played", "sung", "played, recorded", "sung, recorded"
GUESSES = 3  # of each search that become examples
SHARED_PULL = 0.05  # of a model towards zero
OWN_PULL = 0.3  # of each of the melody's models, towards one for played and sung tunes together

Floats = NDArray[np.float64]
Models = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Example:
    """One guess of one search.

    Attributes:
        weight: How much it counts in the fitting.
        offset: Log-odds that are added to the model's.
    """

    features: Floats
    is_right: bool
    weight: float
    offset: float = 0.0


def matcher_examples(every: Sequence[Search]) -> dict[str, list[Example]]:
    """The best guesses of each search, by the model that judges them."""
    examples = defaultdict(list)
    for search in every:
        for finalists in filter(None, [*search.answers, search.lead]):
            offsets = np.zeros(len(finalists.scores))
            guesses = _best_guesses(
                search, finalists.song_ids, finalists.scores, finalists.features(), offsets
            )
            # Where the answers are sound files, the scores among them could only ever be wrong.
            has_recordings = any(model.endswith("recorded") for model in finalists.models)
            for number, example in guesses.items():
                model = finalists.models[number]
                if model.endswith("recorded") or not has_recordings:
                    examples[model].append(example)
    return examples


def fusion_examples(every: Sequence[Search], models: Models) -> Iterator[Example]:
    """The best guesses of the searches that both matchers answered."""
    for search in every:
        if len(search.answers) > 1:
            song_ids, log_odds = log_odds_by_matcher(search, models)
            surest = log_odds.max(axis=1)
            yield from _best_guesses(
                search, song_ids, surest, fusion.features(log_odds), surest
            ).values()


def log_odds_by_matcher(search: Search, models: Models) -> tuple[NDArray[np.int64], Floats]:
    """The songs that any matcher named, and their log-odds, shaped (songs, matchers)."""
    song_ids = np.unique(np.concatenate([finalists.song_ids for finalists in search.answers]))
    log_odds = np.full((len(song_ids), len(search.answers)), -30.0)
    for column, finalists in zip(log_odds.T, search.answers, strict=True):
        best = np.argsort(-finalists.scores)[:5]
        inputs = finalists.features()
        own = [inputs[number] @ models[finalists.models[number]] for number in best]
        column[np.searchsorted(song_ids, finalists.song_ids[best])] = np.minimum.accumulate(own)
    return song_ids, log_odds


def fit(examples: Sequence[Example], pull: float, prior: Floats | None = None) -> Floats:
    """Logistic regression, with the model drawn towards `prior`, or else towards zero."""
    inputs = np.array([example.features for example in examples])
    is_right = np.array([example.is_right for example in examples], float)
    weights = np.array([example.weight for example in examples])
    offsets = np.array([example.offset for example in examples])
    start = np.zeros(inputs.shape[1]) if prior is None else prior

    def loss_and_gradient(model: Floats) -> tuple[float, Floats]:
        log_odds = inputs @ model + offsets
        cross_entropies = np.logaddexp(0, log_odds) - is_right * log_odds
        errors = expit(log_odds) - is_right
        from_prior = model - start
        loss = weights @ cross_entropies + pull * from_prior @ from_prior / 2
        gradient = (weights * errors) @ inputs + pull * from_prior
        return loss, gradient

    return minimize(loss_and_gradient, start, jac=True).x


def fit_models(every: Sequence[Search]) -> Models:
    """Fit each matcher's models, and then the fusion of what they give."""
    examples = matcher_examples(every)
    either = fit(examples["played"] + examples["sung"], SHARED_PULL)
    models = {name: fit(examples[name], OWN_PULL, either) for name in MELODY_MODELS}
    models["harmony"] = fit(examples["harmony"], SHARED_PULL)
    unsettled = [search for search in every if search.lead and not _is_settled(search, models)]
    models["lead"] = fit(matcher_examples(unsettled)["lead"], OWN_PULL, either)
    return models | {"fusion": fit(list(fusion_examples(every, models)), SHARED_PULL)}


def _is_settled(search: Search, models: Models) -> bool:
    """Whether a matcher is so sure that the lead would not be searched for."""
    if not search.answers:
        return False
    _, log_odds = log_odds_by_matcher(search, models)
    return bool(expit(log_odds.max()) >= HARMONY.decisive_confidence)


def _best_guesses(
    search: Search, song_ids: NDArray[np.int64], scores: Floats, features: Floats, offsets: Floats
) -> dict[int, Example]:
    """By their numbers among the songs."""
    examples = {}
    search_weight = LACKING if search.is_lacking else 1
    for place, guess in enumerate(np.argsort(-scores)[:GUESSES]):
        is_right = song_ids[guess] in search.right_ids
        weight = search_weight / (1 + 2 * place)
        examples[guess] = Example(features[guess], is_right, weight, offsets[guess])
    return examples


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    every = [search for db, trials in confidence_queries(data) for search in searches(db, trials)]
    models = {name: model.round(3).tolist() for name, model in fit_models(every).items()}
    WEIGHTS_FILE.write_text(json.dumps(models) + "\n")
    print(WEIGHTS_FILE.read_text())


if __name__ == "__main__":
    main()
