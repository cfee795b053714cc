import os
import shutil
import sqlite3

import pytest

import qbp
from tests.material import midi, random_tune, track, write_tunes


@pytest.fixture
def folder(tmp_path):
    return write_tunes(tmp_path / "tunes", 4)


@pytest.fixture
def db(tmp_path, folder):
    database = qbp.Database(tmp_path / "songs 100%?.qbp")
    database.add(folder)
    return database


def best(db, seed):
    return qbp.identify(random_tune(seed)[10:40], db=db).matches[0]


def test_titles_come_from_the_table_or_else_the_name(db, folder):
    (folder / "titles.csv").write_text('file,title,artist\ntune1.mid,"Air, slow",Zoë\n', "utf-8")
    assert len(db.add(folder).replaced) == 1
    assert sorted((song.title, song.artist) for song in db)[:2] == [
        ("Air, slow", "Zoë"),
        ("tune0", ""),
    ]


def test_the_notes_outlive_the_files(db, folder):
    shutil.rmtree(folder)
    assert best(db.path, 2).source == str(folder / "tune2.mid")


def test_adding_again_changes_nothing(db, folder):
    before = db.path.read_bytes()
    assert len(db.add(folder).unchanged) == 4
    assert db.path.read_bytes() == before


def test_a_touched_file_is_unchanged(db, folder):
    os.utime(folder / "tune0.mid", (1, 1))
    assert len(db.add(folder).unchanged) == 4


def test_a_changed_file_replaces_its_entry_for_every_reader(db, folder):
    assert best(db, 1).title == "tune1"
    (folder / "tune1.mid").write_bytes(midi(track(random_tune(50, 70))))
    assert qbp.Database(db.path).add(folder).replaced == [str(folder / "tune1.mid")]
    assert len(db) == 4
    assert qbp.identify(random_tune(50, 70)[:30], db=db).matches[0].title == "tune1"


def test_a_bad_file_is_skipped_and_named_and_its_old_entry_stays(db, folder):
    (folder / "tune0.mid").write_bytes(b"oops")
    write_tunes(folder, 1, first=9)
    report = db.add(folder)
    assert "not a MIDI" in report.skipped[str(folder / "tune0.mid")]
    assert (len(report.added), len(db)) == (1, 5)


def test_progress_counts_up_to_the_total(tmp_path, folder):
    calls = []
    qbp.Database(tmp_path / "new.qbp").add(folder, progress=lambda *call: calls.append(call))
    assert calls == [(1, 4), (2, 4), (3, 4), (4, 4)]


def test_removing_by_title_file_song_and_folder(db, folder):
    assert [song.title for song in db.remove("TUNE0", folder / "tune1.mid")] == ["tune0", "tune1"]
    assert best(db, 0).title != "tune0"
    db.remove(next(iter(db)))
    assert [song.title for song in db.remove(folder)] == ["tune3"]
    assert len(db.add(folder).added) == 4


@pytest.mark.parametrize("name", ["tun", "", "%"])
def test_a_name_that_fits_nothing_removes_nothing(db, name):
    with pytest.raises(qbp.DatabaseError, match="has no song"):
        db.remove("tune0", name)
    assert len(db) == 4


def test_a_shared_title_removes_nothing(db, tmp_path):
    db.add(write_tunes(tmp_path / "more", 1))
    with pytest.raises(qbp.DatabaseError, match="2 songs are called"):
        db.remove("tune0")


def test_a_mistyped_path_creates_nothing(tmp_path):
    with pytest.raises(qbp.DatabaseError, match="does not exist"):
        best(tmp_path / "typo" / "songs.qbp", 0)
    assert not list(tmp_path.iterdir())


def run_sql(path, statement):
    connection = sqlite3.connect(path, isolation_level=None)
    connection.execute(statement)
    connection.close()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_text("My notes\n" * 99), "not a qbp database"),
        (lambda path: run_sql(path, "PRAGMA application_id = 0"), "not a qbp database"),
        (lambda path: run_sql(path, "PRAGMA user_version = 99"), "Upgrade qbp"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_left_untouched(db, folder, spoil, cause):
    spoil(db.path)
    before = db.path.read_bytes()
    for action in (lambda: db.add(write_tunes(folder, 1, first=9)), lambda: best(db, 0)):
        with pytest.raises(qbp.DatabaseError, match=cause):
            action()
    assert db.path.read_bytes() == before
