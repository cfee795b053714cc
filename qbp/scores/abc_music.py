"""Reading the music of one voice of an ABC tune into bars.

A *token* is one note, rest, bar line or other sign. Whatever does not change the notes, such as a
chord symbol or an ornament, is passed over. Lengths are in quarter notes. The *unit length* is
that of a note that is written with no number after it.
"""

import re
from functools import lru_cache
from itertools import takewhile

from qbp.scores import abc_fields
from qbp.scores.repeats import DEFAULT_QUARTER_SECONDS, Bar, Mark, WrittenNote

_LENGTH = r"\d{0,3}/{0,4}\d{0,3}"
# The outermost group that matches names the kind of token. Every repetition is limited, so that a
# damaged file can give neither a huge number nor a slow search.
TOKEN = re.compile(
    rf"""
    \[(?P<field>[A-Za-z]:[^\]]{{0,200}})\]
    | "[^"]{{0,200}}"  # a chord symbol or an annotation
    | \{{[^}}|]{{0,99}}\}}  # grace notes
    | (?P<decoration>![^!|\s\[\]:]{{1,24}}! | \+[^+|\s\[\]:]{{1,24}}\+)
    | (?P<bar_line>:{{0,4}}\[?\|[|\]]{{0,3}}:{{0,4}} | :: | :\] | ^:(?=\s))
    | (?:\[|(?<=\|))(?P<ending>\d(?:[,-]\d){{0,8}})
    | \((?P<tuplet>[2-9](?::\d?){{0,2}})
    | (?P<note>(?P<accidental>\^\^?|__?|=)?(?P<letter>[A-Ga-g])(?P<octave>[,']{{0,9}})
        (?P<length>{_LENGTH}))
    | (?P<rest>[zxZX]{_LENGTH})
    | (?P<chord_start>\[)
    | (?P<chord_end>\]{_LENGTH})
    | (?P<broken_rhythm>>{{1,3}}|<{{1,3}})
    | (?P<tie>-)
    | (?P<overlay>&)
    """,
    re.VERBOSE | re.ASCII,
)

_PITCH_OF_CAPITAL = {"C": 60, "D": 62, "E": 64, "F": 65, "G": 67, "A": 69, "B": 71}
_MARK_OF_DECORATION: dict[str, Mark] = {
    "segno": "segno",
    "coda": "coda",
    "dacoda": "tocoda",
    "fine": "fine",
    "dc": "dacapo",
    "dacapo": "dacapo",
    "ds": "dalsegno",
}
_DECORATION_TRIMMINGS = re.compile(r"\W|al\w+")  # without these, "!D.C.alfine!" is "DC"

# By the standard, the unit length is a sixteenth in metres shorter than 3/4, and else an eighth.
_SHORT_METRE = 0.75  # whole notes in a bar
_SIXTEENTH = 0.25
_EIGHTH = 0.5
# Without a tempo, reels in 2/2 and jigs in 6/8 go at about the pace at which they are played.
_DANCE_BEAT_UNITS = (2, 8)
_DANCE_QUARTER_SECONDS = 0.35
# A tuplet of so many notes takes the time of so many. The others depend on the metre.
_TUPLET_SPANS = {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}
_COMPOUND_BEATS = (6, 9, 12)
_LONGEST_ENDINGS = 32  # bars that are looked back over to measure a first ending


class Voice:
    """Reads the fields and tokens of one voice, in order, into `bars`.

    Attributes:
        bars: The bars so far. The last is the one being read, and may be empty.
        quarter_seconds: The latest tempo, as the length of a quarter note, or `None` if no field
            has given one.
    """

    def __init__(self) -> None:
        self.bars = [Bar()]
        self.quarter_seconds: float | None = None
        self._key: dict[str, int] = {}
        self._metre = abc_fields.COMMON_TIME
        self._stated_unit_length: float | None = None

        self._time = 0.0  # from the start of the bar
        self._accidentals: dict[str, int] = {}  # semitones for each letter, until the bar ends
        self._previous_bar_accidentals: dict[str, int] = {}
        self._open_chord: list[WrittenNote] | None = None  # the notes since a "["
        self._latest_notes: list[WrittenNote] = []  # the latest note or chord, or none for a rest
        self._latest_length = 0.0
        self._next_scale = 1.0  # multiplies the length of the next note, chord or rest only
        self._tuplet_scale = 1.0
        self._tuplet_notes_left = 0

    def with_same_fields(self) -> "Voice":
        """Make an empty voice with this one's key, metre, unit length and tempo."""
        voice = Voice()
        voice.quarter_seconds = self.quarter_seconds
        voice._key = self._key
        voice._metre = self._metre
        voice._stated_unit_length = self._unit_length()  # a later change of metre leaves it alone
        return voice

    def read_field(self, name: str, value: str) -> None:
        """Take a key, a metre, a unit length or a tempo. Other fields are ignored."""
        if name == "K":
            key = abc_fields.key_signature(value)
            if key is not None:
                self._key = key
        elif name == "M":
            self._metre = abc_fields.metre(value)
        elif name == "L":
            self._stated_unit_length = abc_fields.quarters(value) or self._stated_unit_length
        elif name == "Q":
            tempo = abc_fields.quarter_seconds(value, self._unit_length())
            self.quarter_seconds = tempo or self.quarter_seconds

    def read_token(self, token: re.Match[str]) -> None:
        """Take one match of `TOKEN` that is not a field."""
        match token.lastgroup:
            case "note":
                self._read_note(token)
            case "bar_line":
                self._read_bar_line(token["bar_line"])
            case "rest":
                self._read_rest(token["rest"])
            case "ending":
                self._read_ending(token["ending"])
            case "chord_start":
                self._open_chord = []
            case "chord_end":
                self._end_chord(_length_multiple(token["chord_end"].removeprefix("]")))
            case "tuplet":
                self._read_tuplet(token["tuplet"])
            case "broken_rhythm":
                self._read_broken_rhythm(token["broken_rhythm"])
            case "tie":
                self._read_tie()
            case "overlay":  # another layer of notes, from the start of the same bar
                self._time = 0.0
            case "decoration":
                self._read_decoration(token["decoration"])

    def _unit_length(self) -> float:
        if self._stated_unit_length:
            return self._stated_unit_length
        is_short = self._metre.beats / self._metre.beat_unit < _SHORT_METRE
        return _SIXTEENTH if is_short else _EIGHTH

    def _read_note(self, token: re.Match[str]) -> None:
        length = self._unit_length() * _length_multiple(token["length"])
        note = WrittenNote(self._time, length, self._read_pitch(token))
        if self._open_chord is None:
            self._add_to_bar([note], length)
        else:
            self._open_chord.append(note)

    def _read_pitch(self, token: re.Match[str]) -> int:
        """The pitch of a note. Its accidental, if it has one, holds for the rest of the bar."""
        written_letter, accidental, octave_marks = token.group("letter", "accidental", "octave")
        letter = written_letter.upper()
        natural = _PITCH_OF_CAPITAL[letter]
        if written_letter != letter:
            natural += 12
        if octave_marks:
            natural += 12 * (octave_marks.count("'") - octave_marks.count(","))

        if accidental:
            self._accidentals[letter] = abc_fields.ACCIDENTALS[accidental]
        elif not self._time and letter in self._previous_bar_accidentals:
            # A tie carries its accidental over the bar line, for the tied note alone.
            carried = natural + self._previous_bar_accidentals[letter]
            if any(note.tied and note.pitch == carried for note in self._latest_notes):
                return carried
        return natural + self._accidentals.get(letter, self._key.get(letter, 0))

    def _read_rest(self, text: str) -> None:
        counts_bars = text[0] in "ZX"
        bar_length = 4 * self._metre.beats / self._metre.beat_unit
        unit = bar_length if counts_bars else self._unit_length()
        self._add_to_bar([], unit * _length_multiple(text[1:]))

    def _end_chord(self, multiple: float) -> None:
        """Add the open chord, if there is one. It takes as long as its first note."""
        notes = self._open_chord
        self._open_chord = None
        if notes:
            self._next_scale *= multiple
            self._add_to_bar(notes, notes[0].length)

    def _add_to_bar(self, notes: list[WrittenNote], length: float) -> None:
        """Add a note, a chord or, with no notes, a rest, and move on by its written `length`."""
        scale = self._next_scale
        self._next_scale = 1.0
        if self._tuplet_notes_left > 0:
            scale *= self._tuplet_scale
            self._tuplet_notes_left -= 1
        for note in notes:
            note.start = self._time
            note.length *= scale
        self._latest_notes = notes
        self._latest_length = length * scale
        self._time += self._latest_length

        bar = self.bars[-1]
        bar.notes += notes
        bar.length = max(bar.length, self._time)
        if self.quarter_seconds:
            bar.quarter_seconds = self.quarter_seconds
        elif self._metre.beat_unit in _DANCE_BEAT_UNITS:
            bar.quarter_seconds = _DANCE_QUARTER_SECONDS
        else:
            bar.quarter_seconds = DEFAULT_QUARTER_SECONDS

    def _read_tuplet(self, text: str) -> None:
        """Read `p:q:r`, which puts p notes in the time of q, for the next r. Only p is required."""
        numbers = f"{text}::".split(":")[:3]
        count, span, notes_affected = (int(number or 0) for number in numbers)
        if not span:
            span_in_metre = 3 if self._metre.beats in _COMPOUND_BEATS else 2
            span = _TUPLET_SPANS.get(count, span_in_metre)
        self._tuplet_scale = span / count
        self._tuplet_notes_left = notes_affected or count

    def _read_broken_rhythm(self, signs: str) -> None:
        """Read `>`, which dots the latest note and halves the next, or `<`, the reverse."""
        if not self._time:
            return
        shorter = 0.5 ** len(signs)
        longer = 2 - shorter
        if signs.startswith(">"):
            self._scale_latest(longer)
            self._next_scale = shorter
        else:
            self._scale_latest(shorter)
            self._next_scale = longer

    def _scale_latest(self, scale: float) -> None:
        """Change the length of the note, chord or rest that was added last."""
        bar = self.bars[-1]
        it_ended_the_bar = bar.length == self._time  # in an overlay, it may not have
        for note in self._latest_notes:
            note.length *= scale
        self._time += self._latest_length * (scale - 1)
        self._latest_length *= scale
        bar.length = self._time if it_ended_the_bar else max(bar.length, self._time)

    def _read_tie(self) -> None:
        """Inside a chord, a tie holds one note. After a chord, it holds them all."""
        notes = self._open_chord[-1:] if self._open_chord else self._latest_notes
        for note in notes:
            note.tied = True

    def _read_decoration(self, text: str) -> None:
        """Keep a sign that directs a jump, and ignore the rest."""
        mark = _MARK_OF_DECORATION.get(_DECORATION_TRIMMINGS.sub("", text).lower())
        if mark is None:
            return
        # A sign that ends a passage is often written just after that passage's last bar line.
        follows_bar_line = not self.bars[-1].length and len(self.bars) > 1
        ends_passage = mark not in ("segno", "coda")
        bar = self.bars[-2] if follows_bar_line and ends_passage else self.bars[-1]
        bar.marks.add(mark)

    def _read_bar_line(self, text: str) -> None:
        self._end_chord(1)
        bar = self._begin_bar()
        self._previous_bar_accidentals = self._accidentals
        self._accidentals = {}

        closes_repeat = text.startswith(":") and text != ":"
        if closes_repeat and len(self.bars) > 1:
            self.bars[-2].passes = 2
        if text != "|":  # a double bar or a repeat sign closes an ending
            bar.endings = frozenset()
        if text.endswith(":"):
            bar.opens_repeat = True

    def _read_ending(self, text: str) -> None:
        """Read the passes of an ending, such as `1`, `1,3` or `1-3`."""
        passes: set[int] = set()
        for span in text.split(","):
            limits = span.split("-")
            passes.update(range(int(limits[0]), int(limits[-1]) + 1))
        self._begin_bar().endings = frozenset(passes)

    def _begin_bar(self) -> Bar:
        """Return the bar that is now beginning, which is a new one unless the last is empty."""
        if self.bars[-1].length:
            self.bars.append(Bar(endings=self._continuing_endings()))
            self._time = 0.0
        return self.bars[-1]

    def _continuing_endings(self) -> frozenset[int]:
        """The endings that the next bar inherits from the last.

        Many tunes leave a later ending open. It is taken to be no longer than the first ending.
        """
        endings = self.bars[-1].endings
        if not endings or 1 in endings:
            return endings
        backwards = (bar.endings for bar in reversed(self.bars[-_LONGEST_ENDINGS:]))
        recent = list(takewhile(bool, backwards))
        bars_in_first_ending = sum(1 in passes for passes in recent)
        return endings if recent.count(endings) < bars_in_first_ending else frozenset()


@lru_cache(maxsize=256)
def _length_multiple(length: str) -> float:
    """The number of unit lengths that is meant by the text after a note.

    >>> [_length_multiple(length) for length in ("", "3", "3/2", "/", "//")]
    [1.0, 3.0, 1.5, 0.5, 0.25]
    """
    top, slash, bottom = length.partition("/")
    numerator = int(top or 1)
    if not slash:
        return float(numerator)
    denominator = int(bottom.lstrip("/") or 0) or 2
    further_halvings = bottom.count("/")
    return numerator / (denominator * 2**further_halvings)
