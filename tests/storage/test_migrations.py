"""The way from one format to the next, tried with a made-up next format."""

import sqlite3
from contextlib import closing

import pytest

import qbp
from qbp.storage import connections, schema, stores
from tests.material import random_tune, write_tunes


@pytest.fixture
def db(tmp_path, monkeypatch):
    database = qbp.Database(tmp_path / "songs.qbp")
    database.add(write_tunes(tmp_path / "tunes", 3))
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE later (song)"])
    for module in (connections, stores):
        monkeypatch.setattr(module, "FORMAT_VERSION", schema.FORMAT_VERSION + 1)
    return database


def has_later_table(db):
    with closing(sqlite3.connect(db.path)) as connection:
        return bool(connection.execute("PRAGMA table_info(later)").fetchall())


def test_a_search_leaves_an_older_file_as_it_is(db):
    before = db.path.read_bytes()
    assert qbp.identify(random_tune(1), db=db).matches[0].title == "tune1"
    assert (db.info()["format"], db.path.read_bytes()) == (schema.FORMAT_VERSION, before)


def test_the_first_change_migrates_it_or_else_nothing_changes(db):
    with pytest.raises(qbp.DatabaseError, match="has no song"):
        db.remove("no such title")
    assert (db.info()["format"], has_later_table(db)) == (schema.FORMAT_VERSION, False)
    db.remove("tune0")
    assert (db.info()["format"], has_later_table(db)) == (schema.FORMAT_VERSION + 1, True)
    assert [song.title for song in db] == ["tune1", "tune2"]
