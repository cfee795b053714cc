"""Reading MusicXML, plain or compressed. Only pitch, time, repeats and names are read.

A `<part>` element of the file is called an *instrument* here, since it may become two of qbp's
parts: one for its top staff, and one for all its lower staves. Lengths are in quarter notes. The
*form* of a score is its repeats, endings and jumps, which all the instruments share.
"""

import io
import math
import re
from collections import defaultdict
from typing import NamedTuple, get_args
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from qbp.errors import ScoreError
from qbp.scores.archives import Archive
from qbp.scores.repeats import (
    DEFAULT_QUARTER_SECONDS,
    Bar,
    Mark,
    WrittenNote,
    perform,
    playing_order,
)
from qbp.scores.song import Part, Score
from qbp.scores.titles import real_title
from qbp.text import decode_text, plain

_ROOT_TAG = re.compile(r"<score-(part|time)wise")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,99}encoding=[\"']([\w-]+)")
_CONTAINER = "META-INF/container.xml"  # the member of an .mxl file that names the score
_TITLE_PATHS = ("work/work-title", "movement-title", "credit[credit-type='title']/credit-words")

_SEMITONES_ABOVE_C = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_MIDDLE_OCTAVE = 4
_MARKS: tuple[Mark, ...] = get_args(Mark)
_DRAWN_MARKS: tuple[Mark, ...] = ("segno", "coda")
# Many programs write a jump only as words.
_WORDS_OF_MARK: dict[Mark, re.Pattern[str]] = {
    "dacapo": re.compile(r"d\.? ?c\b|da capo"),
    "dalsegno": re.compile(r"d\.? ?s\b|dal segno"),
    "fine": re.compile(r"fine\b"),
    "tocoda": re.compile(r"to coda"),
}

# Numbers beyond these limits come only from damaged files.
_LARGEST_NUMBER = 1e9
_FEWEST_DIVISIONS = 1e-3  # of a quarter note
_SLOWEST_TEMPO = 10  # quarter notes a minute

# For the index of each bar that sets a tempo, the seconds in a quarter note.
Tempos = dict[int, float]


class _Staves(NamedTuple):
    """The bars of one instrument."""

    top: list[Bar]  # these carry the repeat signs
    lower: list[Bar]


def is_musicxml(text: str) -> bool:
    """Whether this is the start of a MusicXML document."""
    return bool(_ROOT_TAG.search(text))


def parse_compressed_musicxml(data: bytes, name: str) -> Score:
    """Do what `parse_musicxml` does for an `.mxl` file, which is a zip with a score in it."""
    archive = Archive(io.BytesIO(data), name)
    candidates = [
        member
        for member in archive.members
        if member.lower().endswith("xml") and "META-INF" not in member
    ]
    if _CONTAINER in archive.members:
        listing = archive.read(_CONTAINER).decode(errors="replace")
        candidates.sort(key=lambda member: member not in listing)  # those that it names first
    if not candidates:
        raise ScoreError(f"{name} is a zip file with no MusicXML score in it.")
    return parse_musicxml(archive.read(candidates[0]), name)


def parse_musicxml(data: bytes, name: str) -> Score:
    """Read a MusicXML document, with its repeats unfolded.

    Args:
        data: The whole file.
        name: What error messages call the file.

    Raises:
        ScoreError: If the XML is damaged, defines entities or has no notes.
    """
    root = _parse_xml(data, name)
    tempos: Tempos = {}
    instruments = {
        identifier: _InstrumentReader(tempos).read(measures)
        for identifier, measures in _measures_by_instrument(root).items()
    }
    all_staves = [bars for staves in instruments.values() for bars in staves]
    form = _shared_form(all_staves)
    _align_bars(all_staves, form, tempos)
    order = list(playing_order(form))

    descriptions = {each.get("id"): each for each in root.iterfind("part-list/score-part")}
    parts = []
    for track, (identifier, staves) in enumerate(instruments.items()):
        description = descriptions.get(identifier, Element("score-part"))
        part_name = plain(description.findtext("part-name", ""))
        program = _program(description)
        for channel, bars in enumerate(staves):
            notes = perform(bars, order, name)
            if len(notes):
                parts.append(Part(notes, track, channel, program, part_name))
    if not parts:
        raise ScoreError(f"{name} holds no notes.")

    title = real_title(*(root.findtext(path, "") for path in _TITLE_PATHS))
    composer = real_title(root.findtext(".//creator[@type='composer']", ""))
    return Score(tuple(parts), title, composer)


def _parse_xml(data: bytes, name: str) -> Element:
    text = _decode_xml(data).lstrip()
    if "<!ENTITY" in text:  # entities can be made to expand without end
        raise ScoreError(f"{name} defines XML entities, which no score needs.")
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as cause:
        raise ScoreError(f"{name} is damaged XML: {cause}.") from None


def _decode_xml(data: bytes) -> str:
    """Use the encoding that the document declares if that gives MusicXML, and else guess."""
    declared = _DECLARED_ENCODING.match(data)
    try:
        text = data.decode(declared[1].decode()) if declared else ""
    except (LookupError, ValueError):
        text = ""
    return text if is_musicxml(text) else decode_text(data).text


def _measures_by_instrument(root: Element) -> dict[str, list[Element]]:
    """For each instrument's id, the elements that hold the content of its bars.

    A partwise score has measures inside parts, and a timewise score has parts inside measures.
    """
    measures: dict[str, list[Element]] = defaultdict(list)
    for outer in root:
        for inner in outer:
            if outer.tag == "part" and inner.tag == "measure":
                measures[outer.get("id", "")].append(inner)
            elif outer.tag == "measure" and inner.tag == "part":
                measures[inner.get("id", "")].append(inner)
    return measures


def _program(description: Element) -> int:
    """The General MIDI program of a `<score-part>`, from 0. MusicXML counts them from 1."""
    program = round(_number(description.findtext(".//midi-program"), 1)) - 1
    return min(max(program, 0), 127)


def _number(text: str | None, default: float = 0) -> float:
    """The number in `text`, or `default` if it is missing or makes no sense."""
    if not text:
        return default
    try:
        value = float(text)
    except ValueError:
        return default
    return value if math.isfinite(value) and abs(value) < _LARGEST_NUMBER else default


class _InstrumentReader:
    """Reads the measures of one instrument into bars, and adds the tempos in them to `tempos`."""

    def __init__(self, tempos: Tempos) -> None:
        self._tempos = tempos
        self._staves = _Staves(top=[], lower=[])
        self._divisions = 1.0  # the units of a `<duration>` in a quarter note
        self._transposition = 0.0  # semitones from the written pitch to the sounding one
        self._endings: frozenset[int] = frozenset()  # those that the next bar is in
        self._time = 0.0  # from the start of the bar
        self._chord_start = 0.0  # where the latest note began

    def read(self, measures: list[Element]) -> _Staves:
        """Read all the instrument's measures, in order."""
        for measure in measures:
            self._read_measure(measure)
        return self._staves

    def _read_measure(self, measure: Element) -> None:
        bar = Bar(endings=self._endings)
        self._staves.top.append(bar)
        self._staves.lower.append(Bar())
        self._time = 0.0
        self._chord_start = 0.0
        for element in measure:
            match element.tag:
                case "note":
                    self._read_note(element)
                case "forward":
                    self._time += self._length(element)
                case "backup":
                    self._time = max(self._time - self._length(element), 0)
                case "attributes":
                    self._read_attributes(element)
                case "barline":
                    self._read_barline(element, bar)
                case "direction" | "sound":
                    bar.marks |= _marks(element)
                    self._read_tempo(element)
            bar.length = max(bar.length, self._time)

    def _length(self, element: Element) -> float:
        return max(_number(element.findtext("duration")), 0) / self._divisions

    def _read_note(self, note: Element) -> None:
        """Read a note or a rest. A grace note takes no time, and is left out."""
        if note.find("grace") is not None:
            return
        length = self._length(note)
        if note.find("chord") is None:  # which would make it sound with the note before
            self._chord_start = self._time
            self._time += length

        pitch = _sounding_pitch(note, self._transposition)
        if pitch is None:
            return
        is_lower = _number(note.findtext("staff"), 1) > 1
        bars = self._staves.lower if is_lower else self._staves.top
        bars[-1].notes.append(WrittenNote(self._chord_start, length, pitch, _starts_tie(note)))

    def _read_attributes(self, attributes: Element) -> None:
        divisions = _number(attributes.findtext("divisions"), self._divisions)
        self._divisions = max(divisions, _FEWEST_DIVISIONS)
        for transpose in attributes.iter("transpose"):
            semitones = _number(transpose.findtext("chromatic"))
            octaves = _number(transpose.findtext("octave-change"))
            self._transposition = semitones + 12 * octaves

    def _read_barline(self, barline: Element, bar: Bar) -> None:
        for ending in barline.iter("ending"):
            if ending.get("type") == "start":
                passes = re.findall("[1-9]", ending.get("number", ""))
                bar.endings = frozenset(map(int, passes))
                self._endings = bar.endings
            else:
                self._endings = frozenset()
        for repeat in barline.iter("repeat"):
            if repeat.get("direction") == "forward":
                bar.opens_repeat = True
            else:
                times = round(_number(repeat.get("times"), 2))
                bar.passes = max(times, 2)
                self._endings = frozenset()

    def _read_tempo(self, direction: Element) -> None:
        """The first tempo that any instrument gives for a bar holds for all of that bar."""
        bar_index = len(self._staves.top) - 1
        for sound in direction.iter("sound"):
            quarters_per_minute = _number(sound.get("tempo"))
            if quarters_per_minute >= _SLOWEST_TEMPO:
                self._tempos.setdefault(bar_index, 60 / quarters_per_minute)


def _sounding_pitch(note: Element, transposition: float) -> int | None:
    """The note's MIDI number, or `None` for a rest, a drum or a cue that is not played."""
    pitch = note.find("pitch")
    if pitch is None or note.find("cue") is not None:
        return None
    step = _SEMITONES_ABOVE_C.get(pitch.findtext("step", "").strip().upper())
    if step is None:
        return None
    octave = _number(pitch.findtext("octave"), _MIDDLE_OCTAVE)
    accidental = _number(pitch.findtext("alter"))
    return round(12 * (octave + 1) + step + accidental + transposition)


def _starts_tie(note: Element) -> bool:
    """`<tie>` is for the sound and `<tied>` is for the print, but some programs write only one."""
    ties = (*note.iter("tie"), *note.iter("tied"))
    return any(tie.get("type") == "start" for tie in ties)


def _marks(direction: Element) -> set[Mark]:
    """The marks in a `<direction>` or a `<sound>`: as played or in words, or else as drawn."""
    marks: set[Mark] = set()
    for sound in direction.iter("sound"):
        marks.update(mark for mark in _MARKS if sound.get(mark, "no") != "no")
    text = " ".join(words.text or "" for words in direction.iter("words")).strip().lower()
    marks.update(mark for mark, pattern in _WORDS_OF_MARK.items() if pattern.match(text))
    if marks:
        return marks
    return {mark for mark in _DRAWN_MARKS if direction.find(f".//{mark}") is not None}


def _shared_form(staves: list[list[Bar]]) -> list[Bar]:
    """Bars without notes, each with the signs of all the staves and their greatest length."""
    bar_count = max(map(len, staves), default=0)
    form = [Bar() for _ in range(bar_count)]
    for bars in staves:
        for shared, bar in zip(form, bars, strict=False):
            shared.length = max(shared.length, bar.length)
            shared.passes = max(shared.passes, bar.passes)
            shared.opens_repeat |= bar.opens_repeat
            shared.endings = shared.endings or bar.endings
            shared.marks |= bar.marks

    codas = [bar for bar in form if "coda" in bar.marks]
    if len(codas) > 1:  # the same sign marks both the place to leave and the place to go to
        codas[0].marks.remove("coda")
        codas[0].marks.add("tocoda")
    return form


def _align_bars(staves: list[list[Bar]], form: list[Bar], tempos: Tempos) -> None:
    """Give each bar the same length and tempo on every staff, so that they stay together."""
    opening_tempo = tempos[min(tempos)] if tempos else DEFAULT_QUARTER_SECONDS
    for bars in staves:
        quarter_seconds = opening_tempo
        for index, bar in enumerate(bars):
            quarter_seconds = tempos.get(index, quarter_seconds)
            bar.quarter_seconds = quarter_seconds
            bar.length = form[index].length
