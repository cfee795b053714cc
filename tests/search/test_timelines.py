import csv
import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import qbp
from qbp.cli import main
from qbp.evaluation import synthesise
from tests.material import RATE, ROOT, joined, moved, random_tune, stretch_of, write_tunes

# The seed of each tune, its tuning and its instrument. The database lacks tune 99.
PROGRAMME = [(3, 0, "piano"), (8, 2.4, "guitar"), (99, 0, "piano"), (3, 11.6, "ocarina")]
SECONDS = 16


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = write_tunes(tmp_path_factory.mktemp("tunes"), 30)
    database = qbp.Database(folder / "songs.qbp")
    database.add(folder)
    return database


@pytest.fixture(scope="module")
def medley(tmp_path_factory):
    pieces = [
        synthesise(moved(random_tune(seed), tuning, start=0), instrument)[: SECONDS * RATE]
        for seed, tuning, instrument in PROGRAMME
    ]
    path = tmp_path_factory.mktemp("takes") / "medley.flac"
    soundfile.write(path, np.concatenate(pieces), RATE)
    return path


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_each_known_tune_is_placed_and_an_unknown_one_is_a_gap(db, medley):
    reports = []
    tunes = qbp.timeline(medley, db=db, progress=lambda *report: reports.append(report)).tunes
    assert [tune.title for tune in tunes] == ["tune3", "tune8", "tune3"]
    spans = [(tune.query_start, tune.query_end) for tune in tunes]
    assert np.array(spans) == pytest.approx(np.array([(0, 16), (16, 32), (48, 64)]), abs=2.5)
    assert spans[0][1] <= spans[1][0]
    assert (reports == sorted(reports), reports[-1]) == (True, (64, 64))


def test_notes_have_a_timeline_and_a_break_divides_one_tune(db):
    first, second = (stretch_of(random_tune(seed), 0, 20) for seed in (1, 2))
    take = joined(joined(first, second), second, pause=25)
    assert [tune.title for tune in qbp.timeline(take, db=db)] == ["tune1", "tune2", "tune2"]


def test_the_command_prints_and_writes_it(db, medley, tmp_path):
    outcome = run(
        "match", medley, "--timeline", "--db", db.path, "--json", "-o", tmp_path / "a.txt"
    )
    answer = json.loads(outcome.stdout)
    assert (outcome.exit_code, set(answer)) == (0, {"query", "tunes"})
    labels = [line.split("\t") for line in (tmp_path / "a.txt").read_text().splitlines()]
    assert [(float(start), float(end), title) for start, end, title in labels] == [
        (tune["query_start"], tune["query_end"], tune["title"]) for tune in answer["tunes"]
    ]
    assert "tune8" in run("match", medley, "--timeline", "--db", db.path).stdout


def test_a_title_stays_text_in_both_formats(db, tmp_path):
    tune = replace(qbp.identify(random_tune(1), db=db).matches[0], title='=1+1,\t"Ré"\n')
    timeline = qbp.Timeline("take", [tune])
    timeline.write(tmp_path / "tunes.CSV")
    timeline.write(tmp_path / "tunes.txt")
    with open(tmp_path / "tunes.CSV", encoding="utf-8-sig", newline="") as file:
        assert [row["title"] for row in csv.DictReader(file)] == ['\'=1+1, "Ré"']
    assert (tmp_path / "tunes.txt").read_text("utf-8").split("\t")[2:] == ['=1+1, "Ré"\n']


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--timeline", "-o", "tunes.xls"], "must end in .csv"),
        (["-o", "tunes.csv"], "Add --timeline"),
        (["--timeline", "-o", "tunes.csv", "other.wav"], "one file"),
    ],
)
def test_a_bad_output_is_refused_before_any_file_is_read(arguments, cause):
    outcome = run("match", "missing.wav", *arguments)
    assert (outcome.exit_code, cause in outcome.stderr) == (2, True)


def test_silence_has_no_tunes_and_its_length_costs_no_memory(db, tmp_path):
    def peak_bytes(minutes):
        path = tmp_path / f"{minutes}.flac"
        soundfile.write(path, np.zeros(minutes * 60 * 8000, np.int16), 8000)
        tracemalloc.start()
        assert not qbp.timeline(path, db=db).tunes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(45) < 1.2 * peak_bytes(15)


def test_plain_match_on_two_tunes_names_one_and_points_to_the_timeline():
    files = "piano-ode-to-joy.ogg", "guitar-greensleeves.ogg"
    sounds = [qbp.audio.read_audio(ROOT / "queries" / name).samples for name in files]
    result = qbp.identify(np.concatenate(sounds), sample_rate=RATE)
    assert result.found
    assert result.matches[0].title in ("Ode to Joy", "Greensleeves")
    assert "--timeline" in result.advice


def test_a_tune_among_minutes_of_others_is_found_and_one_long_tune_needs_no_advice(db):
    strangers = [random_tune(seed, 70) for seed in range(100, 108)]
    result = qbp.identify(joined(*strangers[:5], random_tune(4)[:40], *strangers[5:]), db=db)
    assert (result.found, result.matches[0].title, result.advice) == (True, "tune4", "")
    assert not qbp.identify(joined(*strangers), db=db).found

    result = qbp.identify(joined(*[random_tune(6)] * 4), db=db)
    assert (result.found, result.matches[0].title, result.advice) == (True, "tune6", "")
