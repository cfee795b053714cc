import shutil

import pytest
import soundfile

import qbp
from qbp.evaluation import Trial, evaluate, evaluate_notes, note_scores, rank_scores, synthesise
from tests.material import RATE, moved, random_tune, write_tunes


@pytest.fixture
def db(tmp_path):
    database = qbp.Database(tmp_path / "songs.qbp")
    database.add(write_tunes(tmp_path / "tunes", 5))
    return database


def test_known_scores_and_intervals():
    scores = rank_scores([1] * 81 + [3] * 9 + [10] * 5 + [None] * 5)
    assert (scores.top1, scores.top5, scores.top10) == (0.81, 0.9, 0.95)
    assert scores.mrr == pytest.approx(0.845)
    assert scores.intervals["top1"] == pytest.approx((0.7222, 0.8749), abs=1e-4)
    assert scores.intervals["mrr"] == pytest.approx((0.775, 0.905), abs=0.015)


def test_a_tie_counts_against_the_right_answer(db, tmp_path):
    db.add(shutil.copy(tmp_path / "tunes" / "tune1.mid", tmp_path / "twin.mid"))
    answers = [("tune1.mid",), ("twin.mid",), ("tune1.mid", "twin.mid")]
    outcomes = evaluate([Trial("q", random_tune(1), each) for each in answers], db=db).outcomes
    assert [outcome.rank for outcome in outcomes] == [2, 2, 1]


def test_an_unreadable_query_is_a_named_miss(db, tmp_path):
    rows = "file,instrument,answer\ntunes/tune1.mid,piano,TUNE1.MID\ngone.wav,flute,tune2.mid\n"
    (tmp_path / "manifest.csv").write_text(rows)
    scores = evaluate(tmp_path / "manifest.csv", db=db)
    assert (scores.queries, scores.top1, scores.by_instrument["flute"].mrr) == (2, 0.5, 0)
    assert [(miss.query, "does not exist" in miss.error) for miss in scores.misses] == [
        ("gone.wav", True)
    ]


def test_the_listed_instrument_is_used_unless_overridden(db, monkeypatch):
    used = []

    def spy(query, **options):
        used.append(options["instrument"])
        return qbp.identify(query, **options)

    monkeypatch.setattr("qbp.evaluation.searching.identify", spy)
    for override in (None, "auto"):
        evaluate([Trial("q", random_tune(1), ("tune1.mid",), "guitar")], db=db, instrument=override)
    assert used == ["guitar", "auto"]


def test_an_answer_that_the_database_lacks_is_pointed_out(db, caplog):
    assert evaluate([Trial("q", random_tune(1), ("other.mid",))], db=db).top10 == 0
    assert "lacks the answer" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a,b\n1,2", "header"), ("file,answer\n", "no queries"), ("file,answer\na.wav,", "line 2")],
)
def test_a_bad_manifest_is_explained(tmp_path, text, cause):
    (tmp_path / "manifest.csv").write_text(text)
    with pytest.raises(qbp.ScoreError, match=cause):
        evaluate(tmp_path / "manifest.csv")


def test_known_note_scores():
    truth = qbp.Notes([0, 1, 2, 3], [1] * 4, [60, 62, 64, 65])
    heard = qbp.Notes([0.07, 1.08, 2], [0.9, 0.9, 0.9], [60.4, 62, 64.6])
    assert list(vars(note_scores(truth, heard)).values()) == pytest.approx(
        [2 / 3, 0.5, 4 / 7, 2 / 7, 0.5]
    )


def test_a_manifest_of_notes(tmp_path):
    notes = moved(random_tune(3, 12))
    soundfile.write(tmp_path / "a.wav", synthesise(notes), RATE)
    (tmp_path / "a.csv").write_text(
        "onset,pitch\n" + "".join(f"{n.onset},{n.pitch}\n" for n in notes)
    )
    (tmp_path / "manifest.csv").write_text("file,answer\na.wav,a.csv\ngone.wav,a.csv\n")
    scores = evaluate_notes(tmp_path / "manifest.csv")
    assert (scores.note_f, list(scores.errors)) == (0.5, ["gone.wav"])
