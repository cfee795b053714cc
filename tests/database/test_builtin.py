"""The built-in tunes answer rightly, whatever happens to their cache."""

import os
import pickle
import shutil
import subprocess
import sys
from functools import cache

import platformdirs
import pytest

import qbp
from qbp.database import builtin
from tests.material import tune, write_tunes


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def new_run(folder, monkeypatch):
    """Gives the built-in database as a new process would get it."""
    load = builtin._loaded_or_imported.__wrapped__

    def run():
        monkeypatch.setattr(builtin, "_loaded_or_imported", cache(load))
        return qbp.Database.builtin()

    return run


def title(db=None):
    return qbp.identify(tune("greensleeves")[:20], db=db).matches[0].title


def test_a_sound_copy_spares_the_import(new_run, monkeypatch):
    new_run()
    monkeypatch.setattr(builtin, "_import_tunes", lambda *_: pytest.fail("It was imported again."))
    assert title(new_run()) == title(new_run().path) == "Greensleeves"


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:50_000],
        lambda data: data[:40_960] + bytes(len(data) - 40_960),
        lambda data: data.replace(b"Greensleeves", b"Greensneezes"),
    ],
    ids=["empty", "cut short", "blank pages", "sound pages with wrong content"],
)
def test_a_damaged_copy_is_made_again(new_run, damage):
    path = new_run().path
    path.write_bytes(damage(path.read_bytes()))
    assert title(new_run()) == title(path) == "Greensleeves"


def test_clearing_the_cache_does_not_reach_a_running_program(new_run, folder):
    held = new_run()
    shutil.rmtree(folder)
    assert title() == title(held) == title(pickle.loads(pickle.dumps(held))) == "Greensleeves"
    assert len(held.melody("Greensleeves")) > 20


def test_old_copies_are_deleted_but_not_another_installations(new_run, folder, tmp_path):
    for name in ("kept", "uninstalled"):
        qbp.Database(folder / f"builtin-{name}.qbp").add(write_tunes(tmp_path / name, 1))
    shutil.rmtree(tmp_path / "uninstalled")
    qbp.Database(folder / "builtin-older.qbp").add(builtin.TUNES / "taps.mid")
    (folder / "builtin-damaged.qbp").write_text("rubbish")
    current = new_run().path
    assert set(folder.glob("*.qbp")) == {current, folder / "builtin-kept.qbp"}


def test_a_changed_tune_is_noticed_though_its_size_and_date_are_not(new_run, tmp_path, monkeypatch):
    monkeypatch.setattr(builtin, "TUNES", write_tunes(tmp_path / "tunes", 1))
    table = builtin.TUNES / "titles.csv"
    for name in ("Old", "New"):
        table.write_text(f"file,title\ntune0.mid,{name}\n")
        os.utime(table, (1, 1))
        assert [song.title for song in new_run()] == [name]


@pytest.mark.skipif(os.name != "posix", reason="it needs a limit on the size of files")
def test_it_works_when_no_file_can_be_written(tmp_path):
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))\n"
        "import qbp; print(len(qbp.Database.builtin()))"
    )
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-B", "-c", code], env=environment)
    assert int(output) == len(list(builtin.TUNES.glob("*.mid")))
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
