"""Naming recordings: accuracy, false alarms, importing and speed, on real music.

python -m benchmarks.recordings DATA
"""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import av
import numpy as np

import qbp
from benchmarks.data import data_parser, melodies, trials
from benchmarks.generated import copied, ten_times
from benchmarks.music import LENGTHS, MAIN, UNSEEN, Clip, clips, is_remake, tracks, tuning_tracks
from benchmarks.non_tunes import non_tunes
from benchmarks.report import hardware, heading, percent, seconds, table
from qbp.audio import Recording, read_audio

EVERY = 45  # s of music for each clip
WAYS: dict[str, Callable[[Clip], Recording | bytes]] = {
    **{f"Room and noise, {s} s": partial(Clip.heard, seconds=s) for s in LENGTHS},
    "The same from a small loudspeaker, 5 s": partial(Clip.heard, seconds=5, small_speaker=True),
    "Clean, 2 s": partial(Clip.cut, seconds=2),
    "MP3 at 32 kbit/s, 2 s": lambda clip: clip.encoded(2, "mp3", "libmp3lame", 22_050),
    "Opus at 32 kbit/s, 2 s": lambda clip: clip.encoded(2, "ogg", "libopus", 48_000),
}


def decode(path: Path) -> None:
    with av.open(path, metadata_errors="ignore") as container:
        for _ in container.decode(audio=0):
            pass


def imported(files: list[Path], path: Path) -> tuple[qbp.Database, list[str]]:
    with ProcessPoolExecutor() as pool:
        decoding = seconds(lambda: list(pool.map(decode, files)))
    db = qbp.Database(path)
    importing, facts = seconds(partial(db.add, files)), db.info()
    figures = (
        facts["hours"],
        decoding,
        importing,
        importing / decoding,
        facts["bytes"] / 1e6 / facts["hours"],
    )
    return db, [str(facts["recordings"]), *(f"{figure:.1f}" for figure in figures)]


def accuracy(way: str, queries: list[Clip], db: qbp.Database) -> str:
    """Top-1, and `found` as a share of all."""
    results = [qbp.identify(WAYS[way](clip), db=db, top=1) for clip in queries]
    right = [
        any(
            Path(match.source).samefile(clip.track)
            for match in result.matches
            if match.title != "Generated"
        )
        for clip, result in zip(queries, results, strict=True)
    ]
    found = np.mean([result.found and hit for result, hit in zip(results, right, strict=True)])
    return f"{percent(np.mean(right))} ({100 * found:.0f})"


def false_alarms(queries: list[Clip], db: qbp.Database, scratch: Path) -> Iterator[list[object]]:
    """Each track's clips are searched for among all the other tracks."""
    ways = {way: WAYS[way] for way in list(WAYS)[:3]}
    ways |= {f"Clean, {s} s": partial(Clip.cut, seconds=s) for s in (2, 10)}
    guesses = defaultdict(list)
    for track in dict.fromkeys(clip.track for clip in queries):
        lacking = copied(db, scratch / "lacking.qbp")
        lacking.remove(track)
        for clip in (clip for clip in queries if clip.track == track):
            for way, make in ways.items():
                result = qbp.identify(make(clip), db=lacking, top=1)
                remake = result.found and is_remake(track, Path(result.matches[0].source))
                guesses[way].append((result.found and not remake, remake))
    for way, flags in guesses.items():
        yield [way, len(flags), *map(percent, np.mean(flags, axis=0))]


def found_share(sounds: list[Recording], db: object) -> str:
    return percent(np.mean([qbp.identify(sound, db=db, top=1).found for sound in sounds]))


def milliseconds(sounds: list[Recording], db: object) -> str:
    qbp.identify(sounds[0], db=db)
    return f"{1000 * median(seconds(partial(qbp.identify, s, db=db)) for s in sounds):.1f}"


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    hardware()
    tuned = set(tuning_tracks())
    usual, unseen = (
        [c for t in tracks(p) for c in clips(t, data, EVERY, 1)] for p in (MAIN, UNSEEN)
    )
    others = [clip for clip in usual if clip.track not in tuned]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        qbp.Database(scratch / "warm.qbp").add("queries")
        db, row = imported(tracks(MAIN), scratch / "music.qbp")
        heading("Importing, on all cores")
        table(["Tracks", "Hours", "Only decoding, s", "Importing, s", "Ratio", "MB an hour"], [row])

        larger, wider = ten_times(db, scratch / "larger.qbp"), copied(db, scratch / "wider.qbp")
        print(*wider.add(tracks(UNSEEN)).skipped.values(), sep="\n")
        heard, folk = [clip.heard(5) for clip in others[::2]], melodies(data, "folkoteca")
        played = [read_audio(trial.query) for trial in trials(data, "players-15s")]
        played = [
            Recording(sound.samples[: 5 * sound.sample_rate], sound.sample_rate) for sound in played
        ]
        heading("A query of 5 s, from samples")
        cases = {
            "A melody, in `folkoteca`": (played, folk),
            "A melody, in `folkoteca` and the recordings": (played, [folk, db]),
            "A recording": (heard, db),
            "A recording, with `folkoteca` searched too": (heard, [folk, db]),
            "A recording, among ten times the hours": (heard, larger),
        }
        table(["What", "Median ms"], ([name, milliseconds(*case)] for name, case in cases.items()))

        heading("Top-1 in per cent, and in brackets, right and `found`")
        sets = {
            "Tuning tracks": ([clip for clip in usual if clip.track in tuned], db),
            "Other tracks": (others, db),
            "Other packages": (unseen, wider),
            "Other tracks, ten times the hours": (others[::2], larger),
        }
        headers = [f"{name} ({len(queries)})" for name, (queries, _) in sets.items()]
        table(
            ["Clip", *headers],
            ([way, *(accuracy(way, *each) for each in sets.values())] for way in WAYS),
        )

        for name, each in {"Six hours": (usual, db), "Other packages": (unseen, wider)}.items():
            heading(f"{name}: `found` in per cent, when a clip's own track is left out")
            headers = ["Clip", "Clips", "Another track", "Its own remake"]
            table(headers, false_alarms(*each, scratch))
        heading("`found` in per cent, for sounds that are not in the collection")
        absent = defaultdict(list)
        for kind, sound in non_tunes(data, 40, seed=2):
            absent[kind].append(sound)
        absent["silence"] = [Recording(np.zeros(8000 * s, np.float32), 8000) for s in LENGTHS]
        absent["other packages, room and noise, 5 s"] = [clip.heard(5) for clip in unseen]
        absent["other packages, clean, 10 s"] = [clip.cut(10) for clip in unseen]
        collections = db, larger, [db, qbp.Database.builtin()]
        table(
            [
                "Sound",
                "Clips",
                "Six hours",
                "Ten times the hours",
                "Six hours and the built-in tunes",
            ],
            (
                [kind, len(s), *(found_share(s, each) for each in collections)]
                for kind, s in absent.items()
            ),
        )


if __name__ == "__main__":
    main()
