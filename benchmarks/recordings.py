"""Naming recordings: accuracy, false alarms, importing and speed, on real music.

python -m benchmarks.recordings DATA
"""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

import av
import numpy as np

import qbp
from benchmarks.data import data_parser, melodies, trials
from benchmarks.generated import COPY_TITLE, copied, ten_times
from benchmarks.music import (
    LENGTHS,
    MAIN,
    UNSEEN,
    Clip,
    beginning,
    clips,
    is_remake,
    tracks,
    tuning_tracks,
)
from benchmarks.non_tunes import non_tunes
from benchmarks.report import Row, hardware, heading, milliseconds, percent, seconds, table, timed
from qbp.audio import Recording, read_audio
from qbp.database.selection import Databases

Way = Callable[[Clip], Recording | bytes]  # in which a clip becomes a query

EVERY = 45  # s of music for each clip
_IN_ROOM: dict[str, Way] = {
    f"Room and noise, {length} s": partial(Clip.heard, seconds=length) for length in LENGTHS
}
ACCURACY_WAYS: dict[str, Way] = {
    **_IN_ROOM,
    "The same from a small loudspeaker, 5 s": partial(Clip.heard, seconds=5, small_speaker=True),
    "Clean, 2 s": partial(Clip.cut, seconds=2),
    "MP3 at 32 kbit/s, 2 s": lambda clip: clip.encoded(2, "mp3", "libmp3lame", 22_050),
    "Opus at 32 kbit/s, 2 s": lambda clip: clip.encoded(2, "ogg", "libopus", 48_000),
}
FALSE_ALARM_WAYS: dict[str, Way] = {
    **_IN_ROOM,
    "Clean, 2 s": partial(Clip.cut, seconds=2),
    "Clean, 10 s": partial(Clip.cut, seconds=10),
}


@dataclass(frozen=True)
class ClipSet:
    """Some clips, and a database that has their tracks."""

    name: str
    clips: list[Clip]
    db: qbp.Database


def clips_of(packages: dict[str, str], data: Path) -> list[Clip]:
    """The clips of every track of these packages."""
    return [clip for track in tracks(packages) for clip in clips(track, data, EVERY, seed=1)]


def decode(path: Path) -> None:
    """Decode a file and do nothing with it, which is the least that an import could do."""
    with av.open(path, metadata_errors="ignore") as container:
        for _ in container.decode(audio=0):
            pass


def report_importing(files: list[Path], db: qbp.Database) -> None:
    """Import the files into an empty database, and print what that cost."""
    with ProcessPoolExecutor() as pool:
        decoding = seconds(lambda: list(pool.map(decode, files)))
    importing = timed(db.add, files).seconds
    info = db.info()
    figures = {
        "Hours": info["hours"],
        "Only decoding, s": decoding,
        "Importing, s": importing,
        "Importing / decoding": importing / decoding,
        "Times real time": 3600 * info["hours"] / importing,
        "MB stored for an hour": info["bytes"] / 1e6 / info["hours"],
    }
    row = [info["recordings"], *(f"{figure:.1f}" for figure in figures.values())]
    heading("Importing, on all cores")
    table(["Tracks", *figures], [row])


def report_speed(data: Path, music: list[Clip], db: qbp.Database, larger: qbp.Database) -> None:
    """Print the time of a search for a melody and for a recording, in several collections."""
    heard = [clip.heard(5) for clip in music]
    played = [beginning(read_audio(trial.query), 5) for trial in trials(data, "players-15s")]
    folk = melodies(data, "folkoteca")
    heading("A query of 5 s, from samples")
    rows = [
        ["A melody, in `folkoteca`", _median_time(played, folk)],
        ["A melody, in `folkoteca` and the recordings", _median_time(played, [folk, db])],
        ["A recording", _median_time(heard, db)],
        ["A recording, with `folkoteca` searched too", _median_time(heard, [folk, db])],
        ["A recording, among ten times the hours", _median_time(heard, larger)],
    ]
    table(["Query and collection", "Median ms"], rows)


def report_accuracy(sets: list[ClipSet]) -> None:
    """Print how often the right track comes first, for each way and each set."""
    heading("Top-1 in per cent, and in brackets, right and `found`")
    headers = ["Clip", *(f"{each.name} ({len(each.clips)} clips)" for each in sets)]
    rows = ([name, *(_accuracy(way, each) for each in sets)] for name, way in ACCURACY_WAYS.items())
    table(headers, rows)


def report_false_alarms(clip_set: ClipSet, scratch: Path) -> None:
    """Print what is found when each track's clips are searched for among the other tracks."""
    heading(f"{clip_set.name}: `found` in per cent, when a clip's own track is left out")
    headers = ["Clip", "Clips", "Found an unrelated track", "Found another mix of the piece"]
    table(headers, _false_alarm_rows(clip_set, scratch))


def report_absent(data: Path, unseen: list[Clip], db: qbp.Database, larger: qbp.Database) -> None:
    """Print how often a sound that is in none of the tracks is `found` all the same."""
    absent = defaultdict(list)
    for sound in non_tunes(data, 40, seed=2):
        absent[sound.kind].append(sound.recording)
    absent["silence"] = [Recording(np.zeros(8000 * length, np.float32), 8000) for length in LENGTHS]
    absent["other packages, room and noise, 5 s"] = [clip.heard(5) for clip in unseen]
    absent["other packages, clean, 10 s"] = [clip.cut(10) for clip in unseen]
    collections: dict[str, Databases] = {
        "Among six hours": db,
        "Among ten times the hours": larger,
        "Among six hours and the built-in tunes": [db, qbp.Database.builtin()],
    }
    heading("`found` in per cent, for sounds that are not in the collection")
    rows = (
        [kind, len(sounds), *(_found_share(sounds, each) for each in collections.values())]
        for kind, sounds in absent.items()
    )
    table(["Sound", "Clips", *collections], rows)


def _median_time(sounds: list[Recording], db: Databases) -> str:
    qbp.identify(sounds[0], db=db)  # loads the index
    times = [timed(qbp.identify, sound, db=db).seconds for sound in sounds]
    return milliseconds(median(times), decimals=1)


def _accuracy(way: Way, clip_set: ClipSet) -> str:
    """Top-1, and in brackets the share of all the clips that are both right and `found`."""
    right = []
    right_and_found = []
    for clip in clip_set.clips:
        result = qbp.identify(way(clip), db=clip_set.db, top=1)
        real_matches = [match for match in result.matches if match.title != COPY_TITLE]
        is_right = any(clip.track.samefile(match.source) for match in real_matches)
        right.append(is_right)
        right_and_found.append(is_right and result.found)
    return f"{percent(np.mean(right))} ({100 * np.mean(right_and_found):.0f})"


def _false_alarm_rows(clip_set: ClipSet, scratch: Path) -> Iterator[Row]:
    clips_by_track = defaultdict(list)
    for clip in clip_set.clips:
        clips_by_track[clip.track].append(clip)

    unrelated: Counter[str] = Counter()
    remakes: Counter[str] = Counter()
    for track, own_clips in clips_by_track.items():
        lacking = copied(clip_set.db, scratch / "lacking.qbp")
        lacking.remove(track)
        for clip in own_clips:
            for name, way in FALSE_ALARM_WAYS.items():
                result = qbp.identify(way(clip), db=lacking, top=1)
                if result.found and is_remake(track, Path(result.matches[0].source)):
                    remakes[name] += 1
                elif result.found:
                    unrelated[name] += 1

    count = len(clip_set.clips)
    for name in FALSE_ALARM_WAYS:
        yield [name, count, percent(unrelated[name] / count), percent(remakes[name] / count)]


def _found_share(sounds: list[Recording], db: Databases) -> str:
    return percent(np.mean([qbp.identify(sound, db=db, top=1).found for sound in sounds]))


def main() -> None:
    data = data_parser(__doc__).parse_args().data
    hardware()
    main_clips = clips_of(MAIN, data)
    unseen_clips = clips_of(UNSEEN, data)
    fitted_tracks = set(tuning_tracks())
    fitted = [clip for clip in main_clips if clip.track in fitted_tracks]
    unfitted = [clip for clip in main_clips if clip.track not in fitted_tracks]

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        qbp.Database(scratch / "warm.qbp").add("queries")  # compiles the kernels
        db = qbp.Database(scratch / "music.qbp")
        report_importing(tracks(MAIN), db)

        larger = ten_times(db, scratch / "larger.qbp")
        with_unseen = copied(db, scratch / "wider.qbp")
        skipped = with_unseen.add(tracks(UNSEEN)).skipped
        print(*skipped.values(), sep="\n")
        other_packages = ClipSet("Other packages", unseen_clips, with_unseen)

        report_speed(data, unfitted[::2], db, larger)
        report_accuracy([
            ClipSet("Tracks used in fitting", fitted, db),
            ClipSet("Tracks not used in fitting", unfitted, db),
            other_packages,
            ClipSet("Tracks not used in fitting, among ten times the hours", unfitted[::2], larger),
        ])  # fmt: skip
        report_false_alarms(ClipSet("Six hours", main_clips, db), scratch)
        report_false_alarms(other_packages, scratch)
        report_absent(data, unseen_clips, db, larger)


if __name__ == "__main__":
    main()
