"""Fit the confidence of a match with a recording, and write the weights that qbp ships.

python -m training.fit_recordings DATA
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from benchmarks.data import data_parser, database, trials
from benchmarks.music import MAIN, clips, is_remake, tracks, tuning_tracks
from benchmarks.non_tunes import non_tunes
from benchmarks.searching import landmark_segments, song_files
from qbp.audio import Recording, read_audio
from qbp.fingerprint.index import arrays_of
from qbp.fingerprint.locating import WEIGHTS_FILE
from qbp.fingerprint.passage import Passage
from qbp.fingerprint.peaks import prepared
from qbp.search.ranking import FOUND

FALSE_SHARE = 0.003  # of clips of tracks that are left out, for which `found` is let be true


def sounds(data: Path) -> Iterator[tuple[Path | None, Recording]]:
    """Each with the track that it is from, if any."""
    for track in tuning_tracks():
        for clip in clips(track, data, 25, seed=0):
            yield from ((track, way(s)) for s in (1, 2, 5, 10) for way in (clip.heard, clip.cut))
    played = [t for name in ("players-6s", "two-hands") for t in trials(data, name)[::2]]
    others = [read_audio(t.query) for t in played] + [each for _, each in non_tunes(data, 20, 1)]
    for sound in others:
        for seconds in (1, 2, 5, 15):
            yield None, Recording(sound.samples[: seconds * sound.sample_rate], sound.sample_rate)


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    db = database(*tracks(MAIN))
    names = song_files(db)
    rows, labels, musical, segments = [], [], [], landmark_segments(db)
    for track, sound in sounds(data):
        passage, found = Passage(prepared(sound.samples, sound.sample_rate)), []
        for segment in segments:
            offsets, scores = passage.best_offsets(arrays_of(segment.index))
            songs = [
                names[segment.song_ids[n]] for n in arrays_of(segment.index).recordings_at(offsets)
            ]
            found += zip(
                scores, songs, passage.features(arrays_of(segment.index), offsets), strict=True
            )
        found.sort(key=lambda each: -each[0])
        # The best guess as it is, and the best guess if the track were left out.
        right = [features for _, song, features in found[:1] if song == track]
        wrong = [
            c for _, song, c in found if song != track and not (track and is_remake(track, song))
        ]
        for label, examples in ((1, right), (0, wrong[:1])):
            rows += examples
            labels += [label] * len(examples)
            musical += [track is not None] * len(examples)
    x, y = np.array(rows), np.array(labels)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds, shrunk = x @ weights, np.r_[0, weights[1:]]
        total = (np.logaddexp(0, odds) - y * odds).sum() + 0.05 * shrunk @ shrunk
        return total, x.T @ (expit(odds) - y) + 0.1 * shrunk

    weights = minimize(loss, np.zeros(x.shape[1]), jac=True).x
    bar = np.quantile((x @ weights)[(y == 0) & musical], 1 - FALSE_SHARE)
    weights[0] -= max(bar - logit(FOUND), 0)
    print(f"{len(y):,} examples; found for {np.mean(expit(x @ weights)[y == 1] >= FOUND):.1%}")
    WEIGHTS_FILE.write_text(json.dumps(weights.round(3).tolist()) + "\n")


if __name__ == "__main__":
    main()
