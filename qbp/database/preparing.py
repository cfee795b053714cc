"""Reading one file into the rows that will be stored. This is the slow half of an import."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from qbp.database.finding import Entry
from qbp.database.packing import pack
from qbp.errors import AudioError, NoTuneError, QbpError, ScoreError
from qbp.scores.lines import FEWEST_NOTES, choose_lines, lines_of_track
from qbp.scores.reading import SUFFIXES, TOLD_WITHIN, is_score, parse_scores
from qbp.scores.song import Score
from qbp.scores.titles import title_from_name

if TYPE_CHECKING:
    from qbp.database.fingerprinting import PackedRecording


@dataclass(frozen=True)
class Choices:
    """What the user said about a file. It is stored, and holds until they say otherwise."""

    title: str = ""
    artist: str = ""
    track: int | None = None
    channel: int | None = None
    encoding: str | None = None

    def to_json(self) -> str:
        """Without what was left unsaid."""
        return json.dumps(
            {key: value for key, value in vars(self).items() if value not in ("", None)}
        )


@dataclass(frozen=True)
class PackedSong:
    """The rows of one song."""

    title: str
    artist: str
    parts: list[tuple[int, int, int, str, int, bytes]]
    lines: list[tuple[int | None, bytes]]  # each one's part, and its notes


@dataclass(frozen=True)
class Prepared:
    """A file that has been read, or the reason that it could not be."""

    entry: Entry
    choices: Choices
    digest: bytes = b""
    songs: tuple[PackedSong, ...] = ()
    problem: str = ""
    warning: str = ""
    recording: "PackedRecording | None" = None


def prepare(entry: Entry, choices: Choices) -> Prepared:
    """Read one file. Whatever goes wrong is that file's problem alone."""
    try:
        if not entry.source.lower().endswith(SUFFIXES) and (sound := _sound(entry, choices)):
            return sound
        return _score(entry, choices)
    except QbpError as error:
        return Prepared(entry, choices, problem=str(error))
    except Exception as error:  # so that a fault in a reader cannot end a long import
        return Prepared(entry, choices, problem=f"{entry.source} broke qbp's reader: {error!r}.")


def _sound(entry: Entry, choices: Choices) -> Prepared | None:
    """`None` if it may be a score after all."""
    from qbp.database.fingerprinting import fingerprint_file

    with entry.open() as file:
        if is_score(file.read(TOLD_WITHIN)):
            return None
        file.seek(0)
        try:
            digest, row = fingerprint_file(file, entry.source, choices.encoding)
        except AudioError as error:
            if entry.named_as_sound or isinstance(error, NoTuneError):
                raise
            return None
    title = choices.title or row.title or title_from_name(entry.source)
    named = replace(row, title=title, artist=choices.artist or row.artist)
    return Prepared(entry, choices, digest, recording=named)


def _score(entry: Entry, choices: Choices) -> Prepared:
    name, data = entry.source, entry.read()
    packed = [_packed(score, choices) for score in parse_scores(data, name, choices.encoding)]
    packed = [_titled(song, name, choices, alone=len(packed) == 1) for song in packed]
    if not (songs := tuple(song for song in packed if song.lines)):
        where = "" if choices.track is None else f" in track {choices.track}"
        where += "" if choices.channel is None else f", channel {choices.channel}"
        raise ScoreError(f"{name} has no line of {FEWEST_NOTES} notes or more{where}.")
    left_out = [song.title for song in packed if not song.lines]
    warning = f"{name}: too short to be searched: {', '.join(left_out[:10])}." if left_out else ""
    return Prepared(entry, choices, hashlib.sha256(data).digest(), songs, warning=warning)


def prepare_all(jobs: list[tuple[Entry, Choices]]) -> list[Prepared]:
    """Several files, which makes a job worth sending to a worker."""
    return [prepare(*job) for job in jobs]


def _titled(song: PackedSong, name: str, choices: Choices, alone: bool) -> PackedSong:
    """A listed title names a whole file, so the tunes of a book keep their own."""
    preferred = choices.title if alone else song.title
    return replace(song, title=preferred or song.title or choices.title or title_from_name(name))


def _packed(score: Score, choices: Choices) -> PackedSong:
    if choices.track is None:
        lines = choose_lines(score.parts)
    else:
        lines = lines_of_track(score.parts, choices.track, choices.channel)
    return PackedSong(
        score.title,
        choices.artist or score.artist,
        [(p.track, p.channel, p.program, p.name, p.velocity, pack(p.notes)) for p in score.parts],
        [(line.part, pack(line.notes)) for line in lines],
    )
