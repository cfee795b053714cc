import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

import qbp
from qbp.evaluation import synthesise
from qbp.instruments import INSTRUMENTS
from tests.material import RATE, joined, moved, played, random_tune, tune, write_tunes


def test_every_kind_of_query_names_the_tune(tmp_path):
    samples, notes = played(), moved(tune("ode-to-joy")[:24], 2)
    soundfile.write(tmp_path / "take.flac", samples, RATE)
    notes.to_pretty_midi().write(str(tmp_path / "take.mid"))
    data = (tmp_path / "take.flac").read_bytes()
    files = [tmp_path / "take.flac", str(tmp_path / "take.mid"), io.BytesIO(data), data]
    results = [qbp.identify(query) for query in (*files, notes, notes.to_pretty_midi())]
    results += [qbp.identify(samples, sample_rate=RATE), qbp.identify(qbp.transcribe(data))]
    assert {(result.found, result.matches[0].title) for result in results} == {(True, "Ode to Joy")}


@pytest.mark.parametrize("method", ["default", "classic"])
@pytest.mark.parametrize(("instrument", "shift"), [("piano", 3), ("guitar", -7), ("ocarina", 14)])
def test_a_match_says_where_and_in_what_key_and_tempo(tmp_path, method, instrument, shift):
    db = qbp.Database(tmp_path / "songs.qbp")
    db.add(write_tunes(tmp_path / "tunes", 20))
    stretch = random_tune(7)[20:50]
    samples = synthesise(moved(stretch, shift, speed=0.8), instrument)
    result = qbp.identify(samples, sample_rate=RATE, db=db, instrument=instrument, method=method)
    match = result.matches[0]
    assert (match.title, match.transposition, result.instrument) == ("tune7", shift, instrument)
    assert (match.start, match.end) == pytest.approx((stretch.onsets[0], stretch.ends[-1]), abs=1)
    assert match.tempo_ratio == pytest.approx(0.8, abs=0.04)


def test_every_instrument_name_works():
    samples = played(count=16)
    for name in {(i.lowest, i.highest, i.detector): i.name for i in INSTRUMENTS.values()}.values():
        assert (
            qbp.identify(samples, sample_rate=RATE, instrument=name).matches[0].title
            == "Ode to Joy"
        )


@pytest.mark.parametrize("method", ["default", "classic"])
@pytest.mark.parametrize("top", [1, 40])
def test_guesses_are_distinct_and_in_order(top, method):
    matches = qbp.identify(tune("jingle-bells")[:30], top=top, method=method).matches
    assert len({match.source for match in matches}) == top
    for figure in ("score", "confidence"):
        values = [getattr(match, figure) for match in matches]
        assert values == sorted(values, reverse=True)


@pytest.mark.parametrize("method", ["default", "classic"])
@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(RATE), "no sound"),
        (np.full(RATE, 0.3), "no sound"),
        ([], "no sound"),
        ([0, 1.0], "too few"),
        (played(count=2), "too few"),
    ],
)
def test_silence_and_scraps_get_no_title(samples, cause, method):
    result = qbp.identify(samples, sample_rate=RATE, method=method)
    assert (result.found, result.matches) == (False, [])
    assert cause in result.advice


def test_a_tune_inside_a_very_long_query():
    query = joined(random_tune(1, 200), tune("greensleeves")[:60], random_tune(2, 200))
    assert qbp.identify(query).matches[0].title == "Greensleeves"


def test_the_default_is_the_built_in_tunes_and_ones_own_and_db_is_only_that(tmp_path):
    own = qbp.Database()
    own.add(write_tunes(tmp_path / "tunes", 3))
    assert qbp.identify(random_tune(1)).matches[0].title == "tune1"
    assert qbp.identify(tune("ode-to-joy")).matches[0].title == "Ode to Joy"
    assert len(qbp.identify(tune("ode-to-joy"), db=own, top=9).matches) == 3


def test_threads_get_the_answers_that_one_thread_gets():
    queries = [tune(name)[:25] for name in ("ode-to-joy", "greensleeves", "amazing-grace")] * 4
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(qbp.identify, queries)) == [qbp.identify(query) for query in queries]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "sample_rate=44100"),
        ({"sample_rate": 44.1}, "sample_rate must be"),
        ({"sample_rate": RATE, "instrument": "gitar"}, "Did you mean guitar"),
        ({"sample_rate": RATE, "method": "best"}, "default or classic"),
        ({"sample_rate": RATE, "top": 0}, "top must be"),
    ],
)
def test_a_bad_option_is_explained(options, message):
    with pytest.raises(qbp.OptionError, match=message):
        qbp.identify(np.ones(99), **options)
