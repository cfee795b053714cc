"""Make the built-in MIDI files and titles.csv from the ABC sources in abc/.

Run `python midi_db/build.py`. It needs music21 and mido. docs/tunes.md describes the sources.

A tune has one or more *versions*, each of which becomes a track of its MIDI file. Lengths are in
quarter notes, and pitches are MIDI numbers.
"""

from __future__ import annotations

import csv
import io
import re
import sys
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import mido
from music21 import abcFormat
from music21.pitch import Pitch

HERE = Path(__file__).resolve().parent
TICKS_PER_QUARTER = 480
MICROSECONDS_PER_MINUTE = 60_000_000
GAP_SECONDS = 2  # of silence between the versions of a tune
MAX_VERSIONS = 4
VELOCITY = 80
# Title, composer, origin, metre, unit length, tempo and key.
REQUIRED_FIELDS = "TCOMLQK"
# music21 needs both lines to hold an accidental to the end of its bar, in its own octave.
PREAMBLE = "%abc-2.1\n%%propagate-accidentals octave\n"
# music21 skips what it does not know, so a typing slip would silently lose a note.
MUSIC = re.compile(
    r"(?:(?:\^{1,2}|_{1,2}|=)?[A-Ga-g][,']*\d*/?\d*-?|z\d*/?\d*|\([23]|[<> ]"
    r"|\[[12]|:\||\|[:|\]]?)*"
)


class TuneError(ValueError):
    """A source that cannot be turned into a tune."""


@dataclass(frozen=True)
class Note:
    """A note, or a rest if `pitch` is None. Its length is in quarter notes."""

    pitch: int | None
    length: Fraction
    tied: bool = False


@dataclass(frozen=True)
class Tie:
    """A note that is tied to the next: how it is written, and the pitch at which it sounds."""

    written: Pitch
    pitch: int


@dataclass
class Bar:
    """What is written between two bar lines. `signs` are the bar lines that follow it."""

    number: int
    metre: Fraction
    notes: list[Note] = field(default_factory=list)
    signs: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Version:
    """One way of playing a tune, with its repeats unfolded and its ties joined."""

    title: str
    name: str
    composer: str
    quarters_per_minute: Fraction
    notes: list[Note]


def slug(title: str) -> str:
    """Return the file name, without its suffix, of the tune with this title."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", plain.lower().replace("'", "")))


def check_notation(text: str) -> None:
    """Refuse a line that is not a field, a comment, or music that music21 reads rightly."""
    for line in text.splitlines():
        is_field_or_comment = re.match(r"[A-Z]:|%", line)
        if not is_field_or_comment and not MUSIC.fullmatch(line):
            raise TuneError(f"unsupported notation in {line!r}")


def length_of(token: abcFormat.ABCNote) -> Fraction:
    """Return the length of a note or a rest, allowing for a tuplet that it is in."""
    length = Fraction(token.quarterLength)
    if token.activeTuplet:
        length *= Fraction(token.activeTuplet.tupletMultiplier())
    return length


def read_bars(text: str) -> list[Bar]:
    """Return the bars of one ABC tune as they are written."""
    check_notation(text)
    handler = abcFormat.ABCHandler(abcVersion=(2, 1, 0))
    handler.process(PREAMBLE + text + "\n")
    bars: list[Bar] = []
    metre = Fraction(0)
    tie: Tie | None = None
    for token in handler.tokens:
        if isinstance(token, abcFormat.ABCMetadata) and token.isMeter():
            metre = 4 * Fraction(token.data)
        elif isinstance(token, abcFormat.ABCBar) and bars:
            bars[-1].signs.append(token.src)
        elif isinstance(token, abcFormat.ABCNote):
            if not bars or bars[-1].signs:
                bars.append(Bar(len(bars) + 1, metre))
            if token.pitchName is None:
                bars[-1].notes.append(Note(None, length_of(token)))
                continue
            written = Pitch(token.pitchName)
            if tie and tie.written.diatonicNoteNum != written.diatonicNoteNum:
                raise TuneError(f"bar {len(bars)} ties two different notes")
            # A tie takes its accidental over the bar line, which music21 does not do.
            pitch = tie.pitch if tie else written.midi
            tied = token.tie in ("start", "continue")
            tie = Tie(written, pitch) if tied else None
            bars[-1].notes.append(Note(pitch, length_of(token), tied))
    if not bars:
        raise TuneError("no notes")
    return bars


def unfold(bars: list[Bar]) -> Iterator[Bar]:
    """Yield the bars in playing order, following repeats and first and second endings."""
    section: list[Bar] = []
    first_ending = False
    for bar in bars:
        yield bar
        if not first_ending:
            section.append(bar)
        if ":|" in bar.signs:
            yield from section
        if ":|" in bar.signs or "|:" in bar.signs:
            section = []
            first_ending = False
        if "[1" in bar.signs:
            first_ending = True


def check_lengths(bars: list[Bar]) -> None:
    """Refuse bars, given in playing order, that do not add up.

    The first and the last may be short. A repeat sign or a double bar line may split a bar.
    """
    filled = Fraction(0)
    for index, bar in enumerate(bars):
        filled += sum(note.length for note in bar.notes)
        short = filled < bar.metre
        if filled == bar.metre or (short and index in (0, len(bars) - 1)):
            filled = Fraction(0)
        elif not short or bar.signs == ["|"]:
            raise TuneError(f"bar {bar.number} has {filled} quarter notes, not {bar.metre}")


def join_ties(bars: list[Bar]) -> list[Note]:
    """Return the notes and rests of the bars, with each run of tied notes made into one."""
    notes: list[Note] = []
    for bar in bars:
        for note in bar.notes:
            length = note.length
            if notes and notes[-1].tied:
                length += notes.pop().length
            notes.append(Note(note.pitch, length, note.tied))
    return notes


def read_version(text: str) -> Version:
    """Read one ABC tune, from its X: line on."""
    fields = {tag: re.findall(rf"^{tag}:(.+)", text, re.MULTILINE) for tag in REQUIRED_FIELDS}
    for tag, values in fields.items():
        if not values:
            raise TuneError(f"no {tag}: field")
    tempo = re.fullmatch(r"(?P<beat>\d+/\d+)=(?P<per_minute>\d+)", fields["Q"][0])
    if tempo is None or len(fields["Q"]) > 1:
        raise TuneError("needs one tempo, of the form Q:1/4=100")
    bars = list(unfold(read_bars(text)))
    check_lengths(bars)
    return Version(
        title=fields["T"][0],
        name=fields["T"][-1],  # a second T: field names a variant
        composer=fields["C"][0],
        quarters_per_minute=4 * Fraction(tempo["beat"]) * int(tempo["per_minute"]),
        notes=join_ties(bars),
    )


def read_tunes(folder: Path) -> dict[str, list[Version]]:
    """Return the versions of every tune in the folder's ABC files, by MIDI file name."""
    tunes: dict[str, list[Version]] = {}
    for path in sorted(folder.glob("*.abc")):
        _preface, *texts = re.split(r"^(?=X:)", path.read_text("utf-8"), flags=re.MULTILINE)
        for text in texts:
            try:
                version = read_version(text)
                versions = tunes.setdefault(f"{slug(version.title)}.mid", [])
                if any(version.name == other.name for other in versions):
                    raise TuneError("title already used: name a variant in a second T: field")
                if len(versions) == MAX_VERSIONS:
                    raise TuneError(f"more than {MAX_VERSIONS} versions")
                versions.append(version)
            except (ValueError, abcFormat.ABCHandlerException) as error:
                where = " ".join(text.splitlines()[:2])
                raise TuneError(f"{path.name}, {where}: {error}") from error
    return dict(sorted(tunes.items()))


def to_midi(versions: list[Version]) -> bytes:
    """Return a MIDI file that plays the versions one after another, each on its own track."""
    midi = mido.MidiFile(type=1, ticks_per_beat=TICKS_PER_QUARTER, charset="utf-8")
    # The file keeps the first version's tempo. The others are stretched to sound at their own.
    tempo = versions[0].quarters_per_minute
    now = Fraction(0)  # ticks, kept exact so that rounding does not add up
    for channel, version in enumerate(versions):
        track = midi.add_track(version.name)
        if channel == 0:
            track.append(
                mido.MetaMessage("set_tempo", tempo=round(MICROSECONDS_PER_MINUTE / tempo))
            )
        last_tick = 0  # of the track's latest message, from which the next is timed
        for note in version.notes:
            start = round(now)
            now += note.length * TICKS_PER_QUARTER * tempo / version.quarters_per_minute
            if note.pitch is not None:
                key = {"channel": channel, "note": note.pitch, "velocity": VELOCITY}
                end = round(now)
                track.append(mido.Message("note_on", time=start - last_tick, **key))
                track.append(mido.Message("note_off", time=end - start, **key))
                last_tick = end
        now = last_tick + GAP_SECONDS * TICKS_PER_QUARTER * tempo / 60
    data = io.BytesIO()
    midi.save(file=data)
    return data.getvalue()


def render(folder: Path) -> dict[str, bytes]:
    """Return the content of every output file, by name, for the ABC files in the folder."""
    tunes = read_tunes(folder)
    titles = io.StringIO()
    writer = csv.writer(titles, lineterminator="\n")
    writer.writerow(["file", "title", "artist"])
    writer.writerows([name, tune[0].title, tune[0].composer] for name, tune in tunes.items())
    files = {name: to_midi(versions) for name, versions in tunes.items()}
    return files | {"titles.csv": titles.getvalue().encode()}


def main() -> None:
    """Write the outputs beside this script, and remove MIDI files that have no source."""
    try:
        files = render(HERE / "abc")
    except TuneError as error:
        sys.exit(str(error))
    for path in HERE.glob("*.mid"):
        if path.name not in files:
            path.unlink()
            print(f"removed {path.name}, which has no source")
    for name, data in files.items():
        (HERE / name).write_bytes(data)
    print(f"wrote {len(files) - 1} tunes")


if __name__ == "__main__":
    main()
