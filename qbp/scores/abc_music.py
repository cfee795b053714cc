"""One voice of an ABC tune, from text to bars. What does not change the notes is passed over."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

from qbp.scores import abc_fields
from qbp.scores.repeats import Bar, Written

_LENGTH = r"\d{0,3}/{0,4}\d{0,3}"
TOKEN = re.compile(
    rf"""
    \[(?P<field>[A-Za-z]:[^\]]{{0,200}})\]
    | "[^"]{{0,200}}" | \{{[^}}|]{{0,99}}\}}
    | (?P<sign>![^!|\s\[\]:]{{1,24}}! | \+[^+|\s\[\]:]{{1,24}}\+)
    | (?P<bar>:{{0,4}}\[?\|[|\]]{{0,3}}:{{0,4}} | :: | :\] | ^:(?=\s))
    | (?:\[|(?<=\|))(?P<ending>\d(?:[,-]\d){{0,8}})
    | \((?P<tuplet>[2-9](?::\d?){{0,2}})
    | (?P<note>(?P<accidental>\^\^?|__?|=)?(?P<letter>[A-Ga-g])(?P<octave>[,']{{0,9}})
        (?P<length>{_LENGTH}))
    | (?P<rest>[zxZX]{_LENGTH})
    | (?P<chord>\[) | (?P<chord_end>\]{_LENGTH})
    | (?P<broken>>{{1,3}}|<{{1,3}}) | (?P<tie>-) | (?P<overlay>&)
    """,
    re.VERBOSE | re.ASCII,
)
_STEPS = dict(zip("CDEFGAB", (60, 62, 64, 65, 67, 69, 71), strict=True))
_MARKS = {"fine": "fine", "segno": "segno", "dc": "dacapo", "dacapo": "dacapo", "ds": "dalsegno"}
_MARKS |= {"dacoda": "tocoda", "coda": "coda"}


@dataclass
class Voice:
    """Reads a voice's fields and music in order. Lengths are in quarter notes."""

    key: dict[str, int] = field(default_factory=dict)
    metre: tuple[int, int] = (4, 4)
    unit: float = 0.0
    quarter: float = 0.0  # s
    bars: list[Bar] = field(default_factory=lambda: [Bar()])

    def __post_init__(self) -> None:
        self._accidentals: dict[str, int] = {}
        self._tied_from: dict[str, int] = {}  # the bar before's
        self._last: list[Written] = []  # the latest note or chord
        self._last_length = self._time = 0.0
        self._chord: list[Written] | None = None
        self._stretch, self._tuplet, self._tuplet_left = 1.0, 1.0, 0

    @property
    def unit_length(self) -> float:
        """As set, or else as the metre implies."""
        return self.unit or (0.25 if self.metre[0] / self.metre[1] < 0.75 else 0.5)

    def set_field(self, name: str, value: str) -> None:
        """Take a key, metre, unit length or tempo."""
        if name == "K" and (key := abc_fields.key_signature(value)) is not None:
            self.key = key
        elif name == "M":
            self.metre = abc_fields.metre(value)
        elif name == "L":
            self.unit = abc_fields.quarters(value) or self.unit
        elif name == "Q":
            self.quarter = abc_fields.quarter_seconds(value, self.unit_length) or self.quarter

    def take(self, token: re.Match[str]) -> None:
        """Take one match of `TOKEN`."""
        kind, text = token.lastgroup, token[token.lastgroup or 0]
        if kind == "note":
            note = Written(0, self.unit_length * _multiple(token["length"]), self._pitch(token))
            if self._chord is None:
                self._play([note], note.length)
            else:
                self._chord.append(note)
        elif kind == "rest":
            unit = 4 * self.metre[0] / self.metre[1] if text[0] in "ZX" else self.unit_length
            self._play([], unit * _multiple(text[1:]))
        elif kind == "bar":
            self._bar_line(text)
        elif kind == "ending":
            spans = [span.split("-") for span in text.split(",")]
            turns = (turn for span in spans for turn in range(int(span[0]), int(span[-1]) + 1))
            self._new_bar().endings = frozenset(turns)
        elif kind == "chord":
            self._chord = []
        elif kind == "chord_end":
            self._end_chord(_multiple(text[1:]))
        elif kind == "tuplet":
            self._begin_tuplet(text)
        elif kind == "broken":
            self._break_rhythm(text)
        elif kind == "tie":
            for note in self._chord[-1:] if self._chord else self._last:
                note.tied = True
        elif kind == "overlay":
            self._time = 0
        elif kind == "sign" and (mark := _MARKS.get(re.sub(r"\W|al\w+", "", text).lower())):
            bar = self.bars[-1]
            after_the_line = not bar.length and len(self.bars) > 1 and mark not in ("segno", "coda")
            (self.bars[-2] if after_the_line else bar).marks.add(mark)

    def _pitch(self, token: re.Match[str]) -> int:
        letter, marks = token["letter"].upper(), token["octave"]
        octaves = token["letter"].islower() + marks.count("'") - marks.count(",")
        natural = _STEPS[letter] + 12 * octaves
        if token["accidental"]:
            self._accidentals[letter] = abc_fields.ACCIDENTALS[token["accidental"]]
        else:  # a tie carries its accidental over a bar line
            for note in self._last:
                if (
                    note.tied
                    and not self._time
                    and self._tied_from.get(letter) == note.pitch - natural
                ):
                    return note.pitch
        return natural + self._accidentals.get(letter, self.key.get(letter, 0))

    def _play(self, notes: list[Written], length: float) -> None:
        scale = self._stretch * (self._tuplet if self._tuplet_left > 0 else 1)
        self._stretch, self._tuplet_left = 1, self._tuplet_left - 1
        for note in notes:
            note.start, note.length = self._time, note.length * scale
        self._last, self._last_length = notes, length * scale
        self._time += length * scale
        bar = self.bars[-1]
        bar.notes += notes
        bar.length = max(bar.length, self._time)
        # Without a tempo, dance metres go at about the pace at which they are played.
        bar.quarter = self.quarter or (0.35 if self.metre[1] in (2, 8) else 0.5)

    def _end_chord(self, multiple: float) -> None:
        notes, self._chord = self._chord, None
        if notes:
            self._stretch *= multiple
            self._play(notes, notes[0].length)

    def _begin_tuplet(self, text: str) -> None:
        count, span, notes = (int(n or 0) for n in f"{text}::".split(":")[:3])
        compound = self.metre[0] in (6, 9, 12)
        span = span or {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}.get(count, 3 if compound else 2)
        self._tuplet, self._tuplet_left = span / count, notes or count

    def _break_rhythm(self, signs: str) -> None:
        if not self._time:
            return
        short = 0.5 ** len(signs)
        before, self._stretch = (2 - short, short) if signs[0] == ">" else (short, 2 - short)
        for note in self._last:
            note.length *= before
        bar, ended = self.bars[-1], self._time
        self._time += self._last_length * (before - 1)
        self._last_length *= before
        bar.length = self._time if bar.length == ended else max(bar.length, self._time)

    def _bar_line(self, text: str) -> None:
        self._end_chord(1)
        bar = self._new_bar()
        self._tied_from, self._accidentals = self._accidentals, {}
        if text.startswith(":") and text != ":" and len(self.bars) > 1:
            self.bars[-2].passes = 2
        if text != "|":
            bar.endings = frozenset()
        bar.opens |= text.endswith(":")

    def _new_bar(self) -> Bar:
        """The bar now beginning. A later ending runs to a double bar, or as long as the first."""
        if self.bars[-1].length:
            endings = self.bars[-1].endings
            recent = [*takewhile(bool, (bar.endings for bar in reversed(self.bars[-32:])))]
            if 1 not in endings and recent.count(endings) >= sum(1 in other for other in recent):
                endings = frozenset()
            self.bars.append(Bar(endings=endings))
            self._time = 0
        return self.bars[-1]


def _multiple(length: str) -> float:
    """From a length such as `3`, `/`, `3/2` or `//`."""
    if not length:
        return 1
    top, slash, bottom = length.partition("/")
    halvings = bottom.count("/")
    return int(top or 1) / ((int(bottom.lstrip("/") or 2) or 2) * 2**halvings if slash else 1)
