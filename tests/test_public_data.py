"""Files from elsewhere. These tests are skipped where the data sets are absent."""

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
    report = qbp.Database(tmp_path / "songs.qbp").add(DATA / "formats")
    causes = "holds no notes", "only drums", "is empty", "is not a MIDI", "no line of 5 notes"
    assert all(any(cause in reason for cause in causes) for reason in report.skipped.values())
    assert (len(report.added), len(report.skipped)) == (51, 8)


def test_every_sample_recording_is_read():
    assert all(read_audio(path).seconds > 0 for path in (DATA / "formats/audio").iterdir())
