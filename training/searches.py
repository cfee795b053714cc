"""Searching for the fitting queries with each matcher, and keeping all that a confidence needs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import qbp
from benchmarks.searching import (
    analysed,
    harmony_index,
    ids_of_answers,
    melody_index,
    song_files,
)
from qbp.database.handle import store_of
from qbp.evaluation import Trial
from qbp.matchers.analysis import Analysis
from qbp.matchers.base import Searchable
from qbp.matchers.harmony import confidence as harmony_confidence
from qbp.matchers.harmony.evidence import evidence_of
from qbp.matchers.harmony.finalists import finalists
from qbp.matchers.harmony.fitting import best_possible
from qbp.matchers.harmony.matcher import FEWEST_CHORDS
from qbp.matchers.harmony.passages import heard_chords, passages
from qbp.matchers.melody import cascade
from qbp.matchers.melody import confidence as melody_confidence
from qbp.matchers.melody.collection import Collection
from qbp.matchers.melody.passages import passages as melody_passages
from qbp.matchers.registry import HARMONY, LEAD
from qbp.results import address_of
from qbp.scores.lines import FEWEST_NOTES
from qbp.transcription.tune import Tune

SMALL_SIZES = 10, 40, 150  # songs in the smaller of the two collections that a query is searched in
FOLDS = 10
_PATTERN_NOTES = 9
_SAME_SONG = 0.5  # of the shorter song's patterns, which the other has too

Floats = NDArray[np.float64]
Ids = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Finalists:
    """One matcher's finalists: the model that judges each, and their ids, scores and features."""

    models: list[str]
    song_ids: Ids
    scores: Floats
    features: Callable[[], Floats]


@dataclass(frozen=True, eq=False)
class Search:
    """One query in one collection, which lacks its answer if `right_ids` is empty.

    `answers` are those that are fused, and `lead` is the melody matcher's second try.
    """

    trial_name: str
    answers: list[Finalists]
    lead: Finalists | None
    right_ids: list[int]
    song_count: int

    @property
    def is_lacking(self) -> bool:
        return not self.right_ids


class Songs:
    """Some of a database's songs, with each matcher's index of them."""

    def __init__(self, db: qbp.Database, song_ids: Sequence[int]) -> None:
        self.count = len(song_ids)
        with store_of(db).reading() as tables:
            self.kinds = {song_id: song.kind for song_id, song in tables.songs.all().items()}
        melodies, chords = melody_index(db), harmony_index(db)
        self.melodies = melodies.take(np.flatnonzero(np.isin(melodies.songs, song_ids)))
        self.chords = Searchable(chords.where(np.isin(chords.songs, song_ids)), store_of(db))


def searches(db: qbp.Database, trials: Iterable[Trial]) -> Iterator[Search]:
    """Search for each query in most of the songs and in a few, with its answers and without."""
    rng = np.random.default_rng(0)
    files = song_files(db)
    patterns = _patterns(db)
    all_songs = Songs(db, list(files))
    # Making an index is slow, so a query's answer is taken out together with a whole fold.
    folds = [Songs(db, [song for song in files if song % FOLDS != n]) for n in range(FOLDS)]
    for trial in trials:
        query = analysed(trial.query)
        right_ids = ids_of_answers(files, trial.answers)
        # A second file of the same song is neither a right answer nor a wrong one.
        versions = {
            song
            for right in right_ids
            for song in patterns
            if _are_one_song(patterns[right], patterns[song])
        }
        versions.update(right_ids)
        few = list(rng.permutation(sorted(files.keys() - versions))[: rng.choice(SMALL_SIZES)])

        for songs in (folds[min(right_ids, default=0) % FOLDS], Songs(db, few)):
            yield Search(trial.name, *_ask(query, songs, versions), [], songs.count)
        for songs in (all_songs, Songs(db, few + right_ids)) if right_ids else ():
            answers = _ask(query, songs, versions - set(right_ids))
            yield Search(trial.name, *answers, right_ids, songs.count)


def _ask(
    query: Analysis, songs: Songs, ignored: set[int]
) -> tuple[list[Finalists], Finalists | None]:
    asked = [_by_melody(query.tune(), songs, ignored), _by_harmony(query, songs, ignored)]
    lead = _by_melody(query.lead(), songs, ignored) if LEAD.suits(query) else None
    return [answer for answer in asked if answer], lead


def _by_melody(tune: Tune, songs: Songs, ignored: set[int]) -> Finalists | None:
    if len(tune.notes) < FEWEST_NOTES:
        return None
    passage = next(melody_passages(tune))
    best = cascade.finalists(passage, Collection([songs.melodies]), count=1)
    fits = dict(zip(best.index.songs, best.fits, strict=True))
    features = partial(melody_confidence.features, song_count=songs.count)
    models = {song: melody_confidence.model_for(passage, songs.kinds[song]) for song in fits}
    return _finalists(models, fits, ignored, features)


def _by_harmony(query: Analysis, songs: Songs, ignored: set[int]) -> Finalists | None:
    chords = heard_chords(query.all_notes())
    if not HARMONY.suits(query) or len(chords) < FEWEST_CHORDS:
        return None
    passage = next(passages(chords))
    evidence = evidence_of(passage)
    best = finalists(passage, evidence, [songs.chords], count=1)
    fits = {address_of(song).song_id: fit for song, fit in best}
    most = best_possible(passage, evidence)
    features = partial(harmony_confidence.features, best_possible=most, song_count=songs.count)
    return _finalists(dict.fromkeys(fits, "harmony"), fits, ignored, features)


def _finalists(
    models: dict[int, str],
    fits: dict[int, Any],
    ignored: set[int],
    features: Callable[[list[Any]], Floats],
) -> Finalists | None:
    kept = {song: fit for song, fit in fits.items() if song not in ignored}
    if not kept:
        return None
    scores = np.array([fit.score for fit in kept.values()])
    return Finalists(
        [models[song] for song in kept],
        np.array(list(kept)),
        scores,
        partial(features, list(kept.values())),
    )


def _patterns(db: qbp.Database) -> dict[int, set[bytes]]:
    """The runs of intervals in each song's lines, by which another file of it is recognised."""
    index = melody_index(db)
    patterns = defaultdict(set)
    for song, pitches in zip(index.songs, np.split(index.pitches, index.starts[1:-1]), strict=True):
        intervals = np.diff(pitches).tobytes()
        patterns[song].update(intervals[n : n + _PATTERN_NOTES] for n in range(len(intervals)))
    return patterns


def _are_one_song(patterns: set[bytes], others: set[bytes]) -> bool:
    return len(patterns & others) > _SAME_SONG * min(len(patterns), len(others))
