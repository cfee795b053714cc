import io
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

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


def test_a_false_start_and_a_pause_do_not_hide_the_tune():
    air = tune("scarborough-fair")
    query = moved(joined(air[:5], air[:12], air[12:26], pause=4), speed=0.4)
    result = qbp.identify(synthesise(query, "guitar"), sample_rate=RATE)
    assert (result.found, result.matches[0].title) == (True, "Scarborough Fair")


def test_repeated_notes_are_told_apart_by_rhythm(tmp_path):
    rng, db = np.random.default_rng(0), qbp.Database(tmp_path / "songs.qbp")
    gaps = rng.choice([0.25, 0.5, 0.75], (12, 30))
    chants = [qbp.Notes(row.cumsum(), 0.8 * row, [64] * 30) for row in gaps]
    for number, chant in enumerate(chants):
        chant.to_pretty_midi().write(str(tmp_path / f"chant{number}.mid"))
    db.add(tmp_path)
    assert qbp.identify(synthesise(chants[7]), sample_rate=RATE, db=db).matches[0].title == "chant7"


def test_tunes_that_are_lacking_are_not_found_but_get_guesses():
    results = [qbp.identify(random_tune(seed, 30)) for seed in range(20)]
    assert not any(result.found for result in results)
    assert all(result.matches and "longer" in result.advice for result in results)


def test_noise_and_a_held_note_are_not_found():
    time = np.arange(8 * RATE) / RATE
    held = np.sin(2 * np.pi * 440 * time) * (1 + 0.9 * np.sin(2 * np.pi * 3 * time))
    for samples in (np.random.default_rng(0).normal(size=len(time)), held):
        assert not qbp.identify(samples, sample_rate=RATE).found


def test_a_song_that_is_there_twice_is_still_found(tmp_path):
    tune("ode-to-joy").to_pretty_midi().write(str(tmp_path / "Hymn.mid"))
    qbp.Database().add(
        tmp_path / "Hymn.mid", Path(qbp.Database.builtin().parts("ode to joy")[0].song.source)
    )
    result = qbp.identify(played(), sample_rate=RATE)
    assert result.found
    assert sorted(match.title for match in result.matches if match.confidence > 0.8) == [
        "Hymn",
        "Ode to Joy",
    ]


@pytest.mark.parametrize(("instrument", "family"), [("guitar", "struck"), ("ocarina", "sustained")])
def test_auto_says_what_it_chose(instrument, family):
    assert qbp.identify(played(instrument=instrument), sample_rate=RATE).instrument == family


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="eSpeak NG is not installed")
def test_talk_is_not_a_tune_and_does_not_hide_one():
    words = (
        "Is it recording? This is the one that my neighbour keeps playing, and I wonder what it is."
    )
    talk = qbp.audio.read_audio(subprocess.check_output(["espeak-ng", "--stdout", words])).samples
    assert not qbp.identify(talk, sample_rate=RATE).found
    air = played(count=15)
    for pieces in ([talk, air], [talk, talk, talk, air], [air, talk, talk], [talk, air, talk]):
        result = qbp.identify(np.concatenate(pieces), sample_rate=RATE)
        assert (result.found, result.matches[0].title) == (True, "Ode to Joy")
        assert result.instrument == "struck"
