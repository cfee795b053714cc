"""Recordings in the same database as melodies, from importing them to naming them."""

import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import qbp
from qbp.cli import main
from qbp.database import importing
from qbp.database.handle import store_of
from qbp.evaluation import Trial, evaluate, synthesise
from qbp.matchers.landmarks import segments
from qbp.matchers.registry import LANDMARKS
from tests.material import RATE, band, encode, overheard, random_tune, write_tunes


def write_bands(folder, seeds):
    folder.mkdir(exist_ok=True)
    for seed in seeds:
        soundfile.write(folder / f"band{seed}.wav", band(seed), RATE)
    return folder


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = write_bands(write_tunes(tmp_path_factory.mktemp("both"), 20), range(12))
    database = qbp.Database(folder / "songs.qbp")
    database.add(folder)
    return database


def named(sound, db, **options):
    return qbp.identify(sound, sample_rate=RATE, db=db, **options)


@pytest.mark.parametrize("seed", [0, 5, 11])
def test_a_clip_through_a_room_is_named_with_its_place(db, seed):
    result = named(overheard(band(seed), 2.5 + seed), db)
    best = result.matches[0]
    assert (result.found, best.kind, best.title) == (True, "recording", f"band{seed}")
    assert (best.start, best.end) == pytest.approx((2.5 + seed, 6.5 + seed), abs=0.07)
    assert qbp.plot(result).axes[0].get_xlim() == (best.start, best.end)


@pytest.mark.parametrize(
    "sound",
    [
        np.zeros(5 * RATE),
        np.random.default_rng(0).normal(size=5 * RATE),
        np.sin(np.arange(5 * RATE) / 8),
        np.arange(5 * RATE) % 9000 == 0.0,
        band(0)[:300],
        band(50),
        overheard(band(51), 3),
    ],
)
def test_what_is_not_there_is_not_found(db, sound):
    assert not named(sound.astype(np.float32), db).found


def test_both_kinds_are_ranked_together(db, tmp_path, monkeypatch):
    take, own = synthesise(random_tune(3)[:30], "piano"), qbp.Database(tmp_path / "own.qbp")
    assert [(m.kind, m.title) for m in named(take, db).matches[:1]] == [("melody", "tune3")]
    own.add(encode(tmp_path / "take.flac", take, "flac", "flac"))
    assert {match.kind for match in named(take, [db, own]).matches} == {"recording"}
    monkeypatch.setattr(LANDMARKS, "decisive_confidence", 2)
    matches = named(take, [db, own], top=40).matches
    assert {match.title for match in matches[:2]} == {"take", "tune3"}
    for figures in ([m.score for m in matches], [m.confidence for m in matches]):
        assert figures == sorted(figures, reverse=True)


def test_listening_evaluating_and_the_commands_know_recordings(db, tmp_path):
    clip, listener = overheard(band(4), 1, 12), qbp.Listener(RATE, db=db)
    for block in np.array_split(clip, 120):
        if not listener.done:
            listener.feed(block)
    assert (listener.finish().matches[0].title, listener.seconds < 8) == ("band4", True)
    soundfile.write(tmp_path / "clip.wav", clip, RATE)
    assert evaluate([Trial("a", tmp_path / "clip.wav", ("band4.wav",))], db=db).top1 == 1

    def run(*arguments):
        return CliRunner().invoke(main, [*map(str, arguments), "--db", str(db.path)]).stdout

    assert "(recording): band4" in run("match", tmp_path / "clip.wav")
    assert "32 songs" in run("db", "info") and "12 recordings" in run("db", "info")
    assert "All that was heard" in run("db", "info", "band4")
    kinds = [json.loads(line)["kind"] for line in run("db", "list", "--json").splitlines()]
    assert kinds == ["melody"] * 20 + ["recording"] * 12


@pytest.mark.parametrize(
    ("name", "container", "codec"),
    [
        ("a.MP3", "mp3", "libmp3lame"),
        ("a.m4a", "ipod", "aac"),
        ("a.opus", "ogg", "libopus"),
        ("a.flac", "flac", "flac"),
        ("a.wav", "wav", "pcm_s16le"),
        ("no ending", "webm", "libopus"),
    ],
)
def test_titles_come_from_tags(tmp_path, name, container, codec):
    db = qbp.Database(tmp_path / "songs.qbp")
    db.add(encode(tmp_path / name, band(0, 8), container, codec, title="Été\n1999", artist="坂本"))
    result = named(overheard(band(0, 8), 3), db)
    assert (result.found, result.matches[0].title, result.matches[0].artist) == (
        True,
        "Été 1999",
        "坂本",
    )


def test_a_titles_file_wins_a_stock_tag_loses_and_bad_files_are_named(tmp_path):
    folder, db = tmp_path / "music", qbp.Database(tmp_path / "songs.qbp")
    folder.mkdir()
    encode(folder / "a.flac", band(0, 3), "flac", "flac", title="Tagged")
    encode(
        folder / "My_Song.flac",
        band(1, 3),
        "flac",
        "flac",
        title="Track 01",
        artist="Unknown Artist",
    )
    encode(folder / "quiet.flac", np.zeros(RATE, np.float32), "flac", "flac")
    with zipfile.ZipFile(folder / "more.zip", "w") as archive:
        archive.write(encode(tmp_path / "b.flac", band(2, 3), "flac", "flac"), "zipped.flac")
    (folder / "broken.mp3").write_text("not sound")
    (folder / "titles.csv").write_text("file,title\na.flac,Listed\n")
    reasons = " ".join(db.add(folder).skipped.values())
    assert "broken.mp3 is not a sound file" in reasons and "quiet.flac is silent" in reasons
    assert [(song.title, song.artist) for song in db] == [
        ("My Song", ""),
        ("Listed", ""),
        ("zipped", ""),
    ]
    assert len(db.add(folder).unchanged) == 3


def test_the_segments_stay_few_and_follow_every_change(tmp_path, monkeypatch):
    monkeypatch.setattr(importing, "BATCH_FILES", 1)
    monkeypatch.setattr(segments, "FULL_SECONDS", 110)
    folder, db = write_bands(tmp_path / "bands", range(9)), qbp.Database(tmp_path / "songs.qbp")
    db.add(folder)
    assert 2 <= len(LANDMARKS.searchable([store_of(db)])[0].index) <= 3
    db.remove("band0", "band8")
    soundfile.write(folder / "band4.wav", band(40), RATE)
    db.add(folder / "band4.wav")
    found = {seed: named(band(seed)[RATE : 4 * RATE], db) for seed in (*range(9), 40)}
    assert {seed: r.matches[0].title for seed, r in found.items() if r.found} == {
        **{seed: f"band{seed}" for seed in (1, 2, 3, 5, 6, 7)},
        40: "band4",
    }
    db.remove(folder)
    assert LANDMARKS.searchable([store_of(db)]) == []


def test_processes_store_the_same(tmp_path, db, monkeypatch):
    monkeypatch.setattr(importing, "MUCH_SOUND", 0)
    other = qbp.Database(tmp_path / "songs.qbp")
    other.add(db.path.parent)
    assert named(overheard(band(7), 3), other) == named(overheard(band(7), 3), db)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE shelves SET places = x'ffffffff'",
        "UPDATE shelves SET ends = x'00'",
        "UPDATE shelves SET places = zeroblob(length(places))",
        "UPDATE recordings SET peaks = x'00000000ffff'",
        "UPDATE recordings SET seconds = 'long'",
        "DELETE FROM recordings",
    ],
)
def test_a_damaged_segment_is_refused(tmp_path, damage):
    db = qbp.Database(tmp_path / "songs.qbp")
    db.add(write_bands(tmp_path / "bands", [0]))
    with closing(sqlite3.connect(db.path)) as connection, connection:
        connection.execute(damage)
    with pytest.raises(qbp.DatabaseError, match="damaged"):
        named(band(0), db)


def test_without_recordings_none_of_this_is_loaded(tmp_path):
    code = f"""
import sys, qbp
db = qbp.Database({str(tmp_path / "songs.qbp")!r})
db.add("midi_db/greensleeves.mid")
qbp.identify("queries/guitar-greensleeves.ogg", db=db)
sys.exit("qbp.fingerprint" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
