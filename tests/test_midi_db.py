"""The built-in tunes, and the script that makes them from their ABC sources."""

from __future__ import annotations

import csv
import importlib.util
import io
import re
import sys
from itertools import combinations, pairwise
from pathlib import Path
from types import ModuleType

import mido
import pytest

MIDI_DB = Path(__file__).resolve().parents[1] / "midi_db"

Track = list[tuple[float, float, int]]
"""The start and end, in seconds, and the pitch of each note."""


@pytest.fixture(scope="module")
def build() -> ModuleType:
    spec = importlib.util.spec_from_file_location("build_midi_db", MIDI_DB / "build.py")
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def tunes() -> dict[str, list[Track]]:
    return {path.name: play(path.read_bytes()) for path in sorted(MIDI_DB.glob("*.mid"))}


def play(data: bytes) -> list[Track]:
    tracks: dict[int, Track] = {}
    starts: dict[int, float] = {}
    now = 0.0
    for message in mido.MidiFile(file=io.BytesIO(data)):
        now += message.time
        if message.type == "note_on":
            starts[message.note] = now
        elif message.type == "note_off":
            note = (starts.pop(message.note), now, message.note)
            tracks.setdefault(message.channel, []).append(note)
    return list(tracks.values())


def abc(music: str, key: str = "C", tempo: int = 60, titles: str = "T:Tune") -> str:
    return f"X:1\n{titles}\nC:Traditional\nO:1800\nM:3/4\nL:1/4\nQ:1/4={tempo}\nK:{key}\n{music}\n"


def test_committed_files_match_the_sources(build: ModuleType) -> None:
    made = build.render(MIDI_DB / "abc")
    committed = {p.name: p.read_bytes() for p in [*MIDI_DB.glob("*.mid"), MIDI_DB / "titles.csv"]}
    stale = [name for name in made | committed if made.get(name) != committed.get(name)]
    assert not stale, "run python midi_db/build.py"


def test_at_least_150_tunes_each_with_a_title(tunes: dict[str, list[Track]]) -> None:
    with (MIDI_DB / "titles.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["file"] for row in rows] == list(tunes)
    assert len({row["title"] for row in rows}) == len(tunes) >= 150
    assert {"file": "fur-elise.mid", "title": "Für Elise", "artist": "Ludwig van Beethoven"} in rows


def test_every_origin_is_dated_before_1930() -> None:
    sources = "".join(path.read_text("utf-8") for path in (MIDI_DB / "abc").glob("*.abc"))
    origins = re.findall(r"^O:(.+)", sources, re.MULTILINE)
    assert len(origins) >= 150
    for origin in origins:
        years = [int(year) for year in re.findall(r"\d{4}", origin)]
        assert max(years) < 1930 if years else re.search(r"1\dth.century", origin), origin


def test_versions_are_whole_single_lines_played_in_turn(tunes: dict[str, list[Track]]) -> None:
    for name, tracks in tunes.items():
        assert 1 <= len(tracks) <= 4, name
        for track in tracks:
            assert len(track) >= 20, name
            assert all(a[1] <= b[0] for a, b in pairwise(track)), name
        for first, second in pairwise(tracks):
            assert 1.9 < second[0][0] - first[-1][1] < 4, name


def test_no_tune_is_held_twice(tunes: dict[str, list[Track]]) -> None:
    def phrases(track: Track) -> set[tuple[int, ...]]:
        steps = [b[2] - a[2] for a, b in pairwise(track) if b[2] != a[2]]
        return {tuple(steps[i : i + 8]) for i in range(len(steps) - 7)}

    versions = [(name, phrases(track)) for name, tracks in tunes.items() for track in tracks]
    twice = [
        (name, other)
        for (name, ours), (other, theirs) in combinations(versions, 2)
        if name != other and len(ours & theirs) > 0.5 * min(len(ours), len(theirs))
    ]
    assert not twice


@pytest.mark.parametrize(
    ("music", "key", "pitches", "lengths"),
    [
        ("^F F f|F B =B|]", "F", [66, 66, 77, 65, 70, 71], [1] * 6),
        ("C2 ^F-|F3-|F F z|]", "C", [60, 66, 65], [2, 5, 1]),
        ("(3C/D/E/ F>G|A3|]", "C", [60, 62, 64, 65, 67, 69], [1 / 3] * 3 + [1.5, 0.5, 3]),
        ("|:C|D2:|E|F3|]", "C", [60, 62, 60, 62, 64, 65], [1, 2, 1, 2, 1, 3]),
        ("C3|:D3|[1 E3:|[2 F3|G3|]", "C", [60, 62, 64, 62, 65, 67], [3] * 6),
        ("|:C3:| |:D3:|", "C", [60, 60, 62, 62], [3] * 4),
        ("F3|\nM:2/4\nK:G\nF2|G2|]", "C", [65, 66, 67], [3, 2, 2]),
    ],
    ids=["accidentals", "ties", "rhythms", "pickup", "endings", "two repeats", "changes"],
)
def test_notation_is_played_as_written(
    build: ModuleType, music: str, key: str, pitches: list[int], lengths: list[float]
) -> None:
    (track,) = play(build.to_midi([build.read_version(abc(music, key))]))
    assert [pitch for _, _, pitch in track] == pitches
    assert [end - start for start, end, _ in track] == pytest.approx(lengths)


def test_a_variant_is_a_named_track_at_its_own_tempo(build: ModuleType, tmp_path: Path) -> None:
    (tmp_path / "a.abc").write_text(abc("C3|]") + abc("D3|]", tempo=120, titles="T:Tune\nT:Fast"))
    data = build.render(tmp_path)["tune.mid"]
    assert play(data) == [[pytest.approx((0, 3, 60))], [pytest.approx((5, 6.5, 62))]]
    assert [track.name for track in mido.MidiFile(file=io.BytesIO(data)).tracks] == ["Tune", "Fast"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (abc("C3|D2|E|F3|]"), "bar 2 has 2 quarter notes, not 3"),
        (abc("C3|D4|]"), "bar 2 has 4 quarter notes"),
        (abc("|:C|D3:|E3|]"), "bar 1 has 1 quarter notes"),
        (abc("C3-|D3|]"), "ties two different notes"),
        (abc("[CE]3|]"), "unsupported notation"),
        (abc("C3|]").replace("O:1800\n", ""), "no O: field"),
        (abc("C3|]") + abc("D3|]"), "title already used"),
        ("".join(abc("C3|]", titles=f"T:Tune\nT:{n}") for n in range(5)), "more than 4 versions"),
    ],
    ids=["short", "long", "repeat", "tie", "chord", "origin", "title", "versions"],
)
def test_a_faulty_source_is_refused_with_its_place_and_cause(
    build: ModuleType, tmp_path: Path, source: str, cause: str
) -> None:
    (tmp_path / "a.abc").write_text(source)
    with pytest.raises(build.TuneError, match=f"a.abc, X:1 T:Tune: .*{cause}"):
        build.render(tmp_path)
