"""Fit the confidence of a match with a recording, and write the weights that qbp ships.

python -m training.fit_recordings DATA
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, logit

from benchmarks.data import data_parser, database, trials
from benchmarks.music import MAIN, beginning, clips, is_remake, tracks, tuning_tracks
from benchmarks.non_tunes import non_tunes
from benchmarks.searching import landmark_segments, song_files
from qbp.audio import Recording, read_audio
from qbp.fingerprint.index import arrays_of
from qbp.fingerprint.locating import WEIGHTS_FILE
from qbp.fingerprint.passage import Passage
from qbp.fingerprint.peaks import prepared
from qbp.matchers.landmarks.segments import Segment
from qbp.search.verdict import FOUND

FALSE_SHARE = 0.003  # of the clips of a track that the database lacks, which may still be `found`
PULL = 0.1  # of every weight but the intercept, towards zero

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Query:
    """A sound, and the track that it is from, if any."""

    sound: Recording
    track: Path | None


@dataclass(frozen=True, eq=False)
class Guess:
    """A query's best offset in one track."""

    track: Path
    score: float
    features: Floats


@dataclass(frozen=True, eq=False)
class Example:
    """The best guess of one search, and whether its query was a clip of one of the tracks."""

    features: Floats
    is_right: bool
    from_track: bool


def queries(data: Path) -> Iterator[Query]:
    """Clips of the tuning tracks, and then tunes and other sounds that are in no track."""
    for track in tuning_tracks():
        for clip in clips(track, data, every=25, seed=0):
            for seconds in (1, 2, 5, 10):
                yield Query(clip.heard(seconds), track)
                yield Query(clip.cut(seconds), track)

    played = trials(data, "players-6s")[::2] + trials(data, "two-hands")[::2]
    others = [read_audio(trial.query) for trial in played]
    others += [sound.recording for sound in non_tunes(data, 20, seed=1)]
    for sound in others:
        for seconds in (1, 2, 5, 15):
            yield Query(beginning(sound, seconds), track=None)


def guesses(sound: Recording, segments: list[Segment], files: dict[int, Path]) -> list[Guess]:
    """A guess for each track that gets votes, best first."""
    passage = Passage(prepared(sound.samples, sound.sample_rate))
    found = []
    for segment in segments:
        arrays = arrays_of(segment.index)
        offsets, scores = passage.best_offsets(arrays)
        recordings = arrays.recordings_at(offsets)
        rows = passage.features(arrays, offsets)
        for recording, score, features in zip(recordings, scores, rows, strict=True):
            found.append(Guess(files[segment.song_ids[recording]], score, features))
    return sorted(found, key=lambda guess: -guess.score)


def examples(data: Path) -> Iterator[Example]:
    """Each query's best guess if it is right, and its best if its own track were left out."""
    db = database(*tracks(MAIN))
    segments = landmark_segments(db)
    files = song_files(db)
    for query in queries(data):
        ranked = guesses(query.sound, segments, files)
        from_track = query.track is not None
        if ranked and ranked[0].track == query.track:
            yield Example(ranked[0].features, is_right=True, from_track=from_track)
        wrong = [guess for guess in ranked if not _shares_sound(query, guess.track)]
        if wrong:
            yield Example(wrong[0].features, is_right=False, from_track=from_track)


def fit(examples: Sequence[Example]) -> Floats:
    """Logistic regression, whose intercept is then lowered until false alarms are rare enough."""
    inputs = np.array([example.features for example in examples])
    is_right = np.array([example.is_right for example in examples])
    from_track = np.array([example.from_track for example in examples])

    def loss_and_gradient(model: Floats) -> tuple[float, Floats]:
        log_odds = inputs @ model
        cross_entropies = np.logaddexp(0, log_odds) - is_right * log_odds
        errors = expit(log_odds) - is_right
        pulled = np.r_[0, model[1:]]
        loss = cross_entropies.sum() + PULL / 2 * pulled @ pulled
        gradient = inputs.T @ errors + PULL * pulled
        return loss, gradient

    model = minimize(loss_and_gradient, np.zeros(inputs.shape[1]), jac=True).x
    wrong_log_odds = (inputs @ model)[~is_right & from_track]
    excess = np.quantile(wrong_log_odds, 1 - FALSE_SHARE) - logit(FOUND)
    model[0] -= max(excess, 0)
    return model


def _shares_sound(query: Query, track: Path) -> bool:
    return query.track is not None and (track == query.track or is_remake(query.track, track))


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    every = list(examples(data))
    model = fit(every)
    right = np.array([example.features for example in every if example.is_right])
    found_share = np.mean(expit(right @ model) >= FOUND)
    print(f"{len(every):,} examples; found for {found_share:.1%}")
    WEIGHTS_FILE.write_text(json.dumps(model.round(3).tolist()) + "\n")


if __name__ == "__main__":
    main()
