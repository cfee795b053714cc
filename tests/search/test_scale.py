"""Large collections, several databases, and work that is shared out."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numba
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import qbp
from qbp.cli import main
from qbp.database.handle import store_of
from qbp.evaluation.playing import distort
from qbp.matchers.melody import seeds, settings
from qbp.matchers.melody.index import MelodyIndex
from qbp.matchers.registry import MELODY
from tests.material import ROOT, midi, moved, random_tune, track, write_tunes


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_tunes(tmp_path_factory.mktemp("tunes"), 400)


@pytest.fixture(scope="module")
def db(folder):
    database = qbp.Database(folder / "songs.qbp")
    database.add(folder)
    return database


@pytest.fixture
def seeded(monkeypatch):
    budget = replace(settings.PLAYED.budget, seeds_above=0, seeded_chunks=1)
    monkeypatch.setattr(settings, "PLAYED", replace(settings.PLAYED, budget=budget))


encode_words = numba.njit(seeds.encode_words)


def query(seed):
    return moved(distort(random_tune(seed)[10:50]), 3, 1.2)


@given(st.integers(0, 999), st.integers(1, 100))
def test_the_seed_kernel_agrees_with_its_twin(seed, count):
    rng = np.random.default_rng(seed)
    pitches, gaps = rng.integers(0, [[128], [30]], (2, count + 4), np.uint8)
    codes = np.zeros(128, np.int16)
    encode_words(pitches, gaps, codes, count)
    for i, code in enumerate(codes[:count].view(np.uint16)):
        steps, changes = (
            np.diff(pitches[i : i + 5].astype(int)),
            np.diff(gaps[i : i + 4].astype(int)),
        )
        rhythm = 1 + np.sign(changes) * (np.abs(changes) > seeds.UNEQUAL)
        assert code == (steps @ seeds.INTERVAL_FACTORS + rhythm @ seeds.RHYTHM_FACTORS) % 2**16


def test_seeds_put_the_tune_first_wherever_it_lies():
    index = MelodyIndex.build((seed, 0, random_tune(seed)) for seed in range(300))
    for seed in (0, 34, 68, 299):  # the first, two across the scan's blocks, and the last
        assert seeds.seed_scores(seeds.query_words(query(seed)), index).argmax() == seed


@pytest.mark.parametrize("method", ["default", "classic"])
@pytest.mark.parametrize("large", [False, True])
def test_several_databases_rank_as_one(db, folder, tmp_path, request, method, large):
    if large:
        request.getfixturevalue("seeded")
    files, halves = (
        sorted(folder.glob("*.mid")),
        [qbp.Database(tmp_path / f"{n}.qbp") for n in (0, 1)],
    )
    halves[0].add(files[:150])
    halves[1].add(files[150:])
    for seed in (11, 388, 1000):
        whole, split = (qbp.identify(query(seed), db=each, method=method) for each in (db, halves))
        assert whole == split
        assert (whole.matches[0].title == f"tune{seed}") == (seed < 400)


def test_a_hum_that_the_seeds_lose_is_found_by_its_opening(db, monkeypatch):
    notes = moved(random_tune(123)[:14], -7)
    wobble = np.resize([0.3, -0.3], len(notes))  # so that no interval rounds to the right one
    hum = qbp.Notes(notes.onsets, notes.durations, notes.pitches + wobble)
    for opening_cells, found in ((0, False), (200_000, True)):
        budget = settings.Budget(
            seeds_above=0,
            seeded_chunks=1,
            coarse_cells=300_000,
            opening_cells=opening_cells,
            finalists=10,
        )
        monkeypatch.setattr(settings, "SUNG", replace(settings.SUNG, budget=budget))
        assert (qbp.identify(hum, db=db, instrument="voice").matches[0].title == "tune123") == found


def test_the_stored_index_follows_every_change(tmp_path):
    folder, db = write_tunes(tmp_path / "tunes", 6), qbp.Database(tmp_path / "songs.qbp")
    db.add(folder)
    db.remove("tune0", "tune3")
    (folder / "tune1.mid").write_bytes(midi(track(random_tune(9, 2000))))
    db.add(folder / "tune1.mid", folder / "tune3.mid")
    (stored,) = MELODY.searchable([store_of(db)])
    with store_of(db).reading() as tables:
        rebuilt = MelodyIndex.build(tables.lines.from_song(0))
    for name in ("pitches", "gaps", "starts", "songs", "first_notes"):
        assert np.array_equal(getattr(stored.index, name), getattr(rebuilt, name))


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))]
)
def test_any_executor_gives_the_same_answers(db, folder, tmp_path, pool):
    queries = [query(5), tmp_path / "gone.wav", folder / "tune7.mid"]
    with pool(2) as executor:
        other = qbp.Database(tmp_path / "other.qbp")
        other.add(folder, executor=executor)
        first, error, last = qbp.identify_many(queries, db=other, executor=executor)
    assert list(other) == list(db)
    assert [first, last] == [qbp.identify(each, db=db) for each in queries[::2]]
    assert isinstance(error, qbp.AudioError)


def test_a_long_import_moves_to_processes_from_a_script_with_no_guard(folder, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, qbp, qbp.batches\nqbp.batches._WORTH_PROCESSES = 0\n"
        "print(len(qbp.Database(sys.argv[1]).add(sys.argv[2]).added), 'loky' in sys.modules)"
    )
    printed = subprocess.check_output(
        [sys.executable, script, tmp_path / "a.qbp", folder], text=True
    )
    assert printed == f"400 {os.cpu_count() > 1}\n"


def test_a_dask_cluster_finishes_although_a_worker_is_killed(folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        address, victim = cluster.scheduler_address, min(client.run(os.getpid).values())

        def run(*arguments):
            common = ["--db", tmp_path / "a.qbp", "--scheduler", address, "--json"]
            outcome = CliRunner().invoke(
                main, list(map(str, [*arguments, *common])), catch_exceptions=False
            )
            return [json.loads(line) for line in outcome.stdout.splitlines()]

        def kill_once_both_are_busy():
            for _ in range(6000):
                if all(worker.processing for worker in list(cluster.scheduler.workers.values())):
                    return os.kill(victim, signal.SIGKILL)
                time.sleep(0.01)

        with ThreadPoolExecutor(1) as thread:
            killed = thread.submit(kill_once_both_are_busy)
            assert run("db", "add", folder, ROOT / "midi_db/ode-to-joy.mid")[0]["added"] == 401
            killed.result(0)
        (match,) = run("match", "queries/piano-ode-to-joy.ogg")
        assert (match["query"], match["found"]) == ("queries/piano-ode-to-joy.ogg", True)
        assert run("evaluate", "queries/manifest.csv")[0]["top1"] == pytest.approx(1 / 6)
        assert victim not in client.run(os.getpid).values()
