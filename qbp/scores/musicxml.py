"""MusicXML, plain or compressed. Only pitch, time, repeats and names are read."""

import io
import math
import re
from collections import defaultdict
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from qbp.errors import ScoreError
from qbp.scores.archives import Archive
from qbp.scores.repeats import Bar, Written, perform, playing_order
from qbp.scores.song import Part, Score
from qbp.scores.titles import real_title
from qbp.text import decode_text, plain

_STEPS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
_JUMPS = "segno", "coda", "tocoda", "fine", "dacapo", "dalsegno"
# Many programs write a jump only as words.
_WORDS = {r"^d\.? ?c\b|^da capo": "dacapo", r"^d\.? ?s\b|^dal segno": "dalsegno"}
_WORDS |= {r"^fine\b": "fine", r"^to coda": "tocoda"}


def is_musicxml(text: str) -> bool:
    """Whether this is the start of a MusicXML document."""
    return bool(re.search(r"<score-(part|time)wise", text))


def parse_compressed(data: bytes, name: str) -> Score:
    """An `.mxl` file, which is a zip."""
    archive = Archive(io.BytesIO(data), name)
    inside = [m for m in archive.members if m.lower().endswith("xml") and "META-INF" not in m]
    if "META-INF/container.xml" in archive.members:
        listing = archive.read("META-INF/container.xml").decode(errors="replace")
        inside.sort(key=lambda member: member not in listing)
    if not inside:
        raise ScoreError(f"{name} is a zip file with no MusicXML score in it.")
    return parse_musicxml(archive.read(inside[0]), name)


def parse_musicxml(data: bytes, name: str) -> Score:
    """A part for each staff, with its repeats unfolded."""
    root = _document(data, name)
    measures: dict[str, list[Element]] = defaultdict(list)
    for outer in root:
        for inner in outer:
            if {outer.tag, inner.tag} == {"part", "measure"}:  # nested either way round
                measures[(outer if outer.tag == "part" else inner).get("id", "")].append(inner)
    tempos: dict[int, float] = {}
    staves = {part: _bars(each, tempos) for part, each in measures.items()}
    form = _form([bars for each in staves.values() for bars in each.values()], tempos)
    order = list(playing_order(form))
    details = {part.get("id"): part for part in root.iterfind("part-list/score-part")}
    parts = []
    for track, (part, each) in enumerate(staves.items()):
        about = details.get(part, Element("score-part"))
        program = min(max(round(_number(about.findtext(".//midi-program"), 1)) - 1, 0), 127)
        for staff, (_, bars) in enumerate(sorted(each.items())):
            if len(notes := perform(bars, order, name)):
                parts.append(
                    Part(notes, track, staff, program, plain(about.findtext("part-name", "")))
                )
    if not parts:
        raise ScoreError(f"{name} holds no notes.")
    places = "work/work-title", "movement-title", "credit[credit-type='title']/credit-words"
    title = real_title(*(root.findtext(place, "") for place in places))
    return Score(tuple(parts), title, real_title(root.findtext(".//creator[@type='composer']", "")))


def _document(data: bytes, name: str) -> Element:
    declared = re.match(rb"\s*<\?xml[^>]{0,99}encoding=[\"']([\w-]+)", data)
    try:
        text = data.decode(declared[1].decode()) if declared else ""
    except (LookupError, ValueError):
        text = ""
    text = (text if is_musicxml(text) else decode_text(data)[0]).lstrip()
    if "<!ENTITY" in text:
        raise ScoreError(f"{name} defines XML entities, which no score needs.")
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as cause:
        raise ScoreError(f"{name} is damaged XML: {cause}.") from None


def _number(text: str | None, otherwise: float = 0) -> float:
    try:
        value = float(text or "")
    except ValueError:
        return otherwise
    return value if math.isfinite(value) and abs(value) < 1e9 else otherwise


def _bars(measures: list[Element], tempos: dict[int, float]) -> dict[bool, list[Bar]]:
    """One part's upper staff, which carries the repeat signs, and its lower ones."""
    staves: dict[bool, list[Bar]] = {False: [], True: []}
    divisions, shift, endings = 1.0, 0.0, frozenset[int]()
    for number, measure in enumerate(measures):
        bar, lower = Bar(endings=endings), Bar()
        staves[False].append(bar)
        staves[True].append(lower)
        time = start = 0.0
        for item in measure:
            length = max(_number(item.findtext("duration")), 0) / divisions
            if item.tag == "note" and item.find("grace") is None:
                if item.find("chord") is None:
                    start, time = time, time + length
                if (pitch := _pitch(item, shift)) is not None:
                    tied = any(
                        tie.get("type") == "start"
                        for tie in (*item.iter("tie"), *item.iter("tied"))
                    )
                    home = lower if _number(item.findtext("staff"), 1) > 1 else bar
                    home.notes.append(Written(start, length, pitch, tied))
            elif item.tag in ("backup", "forward"):
                time = max(time + (length if item.tag == "forward" else -length), 0)
            elif item.tag == "attributes":
                divisions = max(_number(item.findtext("divisions"), divisions), 1e-3)
                for moved in item.iter("transpose"):
                    shift = _number(moved.findtext("chromatic"))
                    shift += 12 * _number(moved.findtext("octave-change"))
            elif item.tag == "barline":
                endings = _read_barline(item, bar, endings)
            elif item.tag in ("direction", "sound"):
                bar.marks |= _marks(item)
                for sound in item.iter("sound"):
                    if (tempo := _number(sound.get("tempo"))) >= 10:
                        tempos.setdefault(number, 60 / tempo)
            bar.length = max(bar.length, time)
    return staves


def _pitch(note: Element, shift: float) -> int | None:
    pitch = note.find("pitch")
    if pitch is None or note.find("cue") is not None:
        return None
    step = _STEPS.get(pitch.findtext("step", "").strip().upper())
    octave, alter = _number(pitch.findtext("octave"), 4), _number(pitch.findtext("alter"))
    return None if step is None else round(12 * (octave + 1) + step + alter + shift)


def _read_barline(line: Element, bar: Bar, endings: frozenset[int]) -> frozenset[int]:
    """Marks the bar, and returns the ending that the next one is in."""
    for ending in line.iter("ending"):
        if ending.get("type") == "start":
            endings = bar.endings = frozenset(
                map(int, re.findall("[1-9]", ending.get("number", "")))
            )
        else:
            endings = frozenset()
    for repeat in line.iter("repeat"):
        if repeat.get("direction") == "forward":
            bar.opens = True
        else:
            bar.passes, endings = max(round(_number(repeat.get("times"), 2)), 2), frozenset()
    return endings


def _marks(item: Element) -> set[str]:
    marks = {
        jump for sound in item.iter("sound") for jump in _JUMPS if sound.get(jump, "no") != "no"
    }
    words = " ".join(words.text or "" for words in item.iter("words")).strip().lower()
    marks |= {jump for pattern, jump in _WORDS.items() if re.search(pattern, words)}
    return marks or {sign for sign in ("segno", "coda") if item.find(f".//{sign}") is not None}


def _form(staves: list[list[Bar]], tempos: dict[int, float]) -> list[Bar]:
    """Gives all the staves one length and tempo for each bar. Returns the bars' signs."""
    form = [Bar() for _ in range(max(map(len, staves), default=0))]
    for bars in staves:
        for whole, bar in zip(form, bars, strict=False):
            whole.length, whole.passes = (
                max(whole.length, bar.length),
                max(whole.passes, bar.passes),
            )
            whole.opens, whole.endings = whole.opens or bar.opens, whole.endings or bar.endings
            whole.marks |= bar.marks
    for bars in staves:
        quarter = tempos.get(min(tempos, default=0), 0.5)
        for number, bar in enumerate(bars):
            quarter = tempos.get(number, quarter)
            bar.length, bar.quarter = form[number].length, quarter
    codas = [bar for bar in form if "coda" in bar.marks]
    if len(codas) > 1:  # the same sign marks both the jump and its target
        codas[0].marks = codas[0].marks - {"coda"} | {"tocoda"}
    return form
