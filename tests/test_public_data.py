"""Files from elsewhere. These tests are skipped where the data sets are absent."""

import numpy as np
import pytest

import qbp
from qbp.audio import read_audio
from qbp.evaluation import evaluate, read_manifest
from tests.material import DATA, needs_data

pytestmark = needs_data


@pytest.mark.parametrize("name", ["awkward-audio", "awkward-midi"])
def test_awkward_files_are_all_found(tmp_path, name):
    trials = read_manifest(DATA / "queries" / name / "manifest.csv")
    pop = DATA / "melodies/pop-500"
    songs = [pop / trial.answers[0] for trial in trials if (pop / trial.answers[0]).exists()]
    db = qbp.Database(tmp_path / "songs.qbp")
    assert not db.add(DATA / "melodies/awkward", songs, sorted(pop.glob("*.mid"))[:50]).skipped
    assert {(o.rank, o.found) for o in evaluate(trials, db=db, instrument="auto").outcomes} == {
        (1, True)
    }


def test_every_sample_score_is_read_or_refused_with_its_cause(tmp_path):
    report = qbp.Database(tmp_path / "songs.qbp").add(
        DATA / "formats" / kind for kind in ("abc", "midi", "musicxml")
    )
    causes = "holds no notes", "only drums", "is empty", "is not a MIDI", "no line of 5 notes"
    assert all(any(cause in reason for cause in causes) for reason in report.skipped.values())
    assert (len(report.added), len(report.skipped)) == (51, 8)


def test_every_sample_recording_is_read_and_near_silence_matches_nothing(tmp_path):
    sounds = {str(path.resolve()): read_audio(path) for path in (DATA / "formats/audio").iterdir()}
    assert all(sound.seconds > 0 for sound in sounds.values())
    db = qbp.Database(tmp_path / "songs.qbp")
    for source in db.add(sounds).skipped:
        assert sounds[source].seconds < 1.1 or np.mean(np.diff(sounds[source].samples) != 0) < 0.3
    for path in (DATA / "noise").iterdir():
        assert not qbp.identify(path, db=db).found
