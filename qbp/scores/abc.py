"""ABC tune books.

symusic reads ABC by running a GPL program, and music21 is only an extra. Hence this reader.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from qbp.errors import ScoreError
from qbp.scores import abc_fields
from qbp.scores.abc_music import TOKEN, Voice
from qbp.scores.repeats import Bar, perform, playing_order
from qbp.scores.song import Part, Score

_FIELD = re.compile(r"([A-Za-z+]):(?![|:])\s*(.*)")
_HAS_KEY = re.compile(r"(?:^|[\r\n])[ \t]*K:")
_NOT_TEXT = re.compile("[\0-\x08]")


def is_abc(text: str) -> bool:
    """Whether this is the start of a tune book."""
    return bool(_HAS_KEY.search(text)) and not _NOT_TEXT.search(text[:1000])


def parse_abc(text: str, name: str) -> Iterator[Score]:
    """Each tune that has notes, with a part for each voice and its repeats unfolded."""
    has_notes = False
    for tune in _tunes(text):
        if (score := tune.score(name)).parts:
            has_notes = True
            yield score
    if not has_notes:
        raise ScoreError(f"{name} holds no ABC tune with notes.")


def _tunes(text: str) -> Iterator["_Tune"]:
    """Each as soon as it has ended, since its bars take far more memory than its notes will."""
    defaults: list[tuple[str, str]] = []
    numbered = re.search(r"(?:^|[\r\n])[ \t]*X:", text)
    tune: _Tune | None = None
    paused = False
    for raw in re.split(r"\r*\n|\r", text):
        line = re.split(r"(?<!\\)%", raw, maxsplit=1)[0].strip()
        field = _FIELD.match(line)
        over = tune is None or (paused and tune.has_music)
        if field and (field[1] == "X" or (over and (field[1] == "T" or not numbered))):
            if tune:
                yield tune
            tune = _Tune(defaults)
            paused = False
        if not raw.strip():
            paused = True
        elif tune is None:
            defaults += [(field[1], field[2])] if field and field[1] in "MLC" else []
            del defaults[:-9]
        elif field:
            tune.set_field(field[1], field[2])
        elif "|" in line or not (paused and tune.has_music):
            # A blank line should end a tune, but mail and web pages put them between its lines.
            tune.read_music(line)
            paused = False
    if tune:
        yield tune


class _Tune:
    def __init__(self, defaults: list[tuple[str, str]]) -> None:
        self._header = Voice()
        self._voices: dict[str, Voice] = {}
        self._texts: dict[str, str] = {}
        self._current: str | None = None
        self._in_body = self.has_music = False
        for field in defaults:
            self.set_field(*field)
        self._default_composer = self._texts.pop("C", "")

    def set_field(self, name: str, value: str) -> None:
        if name in "TC":
            self._texts[name] = self._texts.get(name) or abc_fields.text(value)
        elif name == "V":
            if self._in_body or self._current is None:
                self._current = value.partition(" ")[0]
        elif self._in_body:
            self._voice().set_field(name, value)
        else:
            self._header.set_field(name, value)
            self._in_body = name == "K"

    def read_music(self, line: str) -> None:
        if not self._in_body or not line:
            return
        self.has_music = True
        for token in TOKEN.finditer(line):
            if token["field"]:
                self.set_field(token["field"][0], token["field"][2:].strip())
            else:
                self._voice().take(token)

    def score(self, name: str) -> Score:
        parts = []
        quarter = next((voice.quarter for voice in self._voices.values() if voice.quarter), 0)
        for track, voice in enumerate(self._voices.values()):
            for bar in voice.bars if quarter and not voice.quarter else ():
                bar.quarter = quarter
            if len(notes := perform(voice.bars, list(playing_order(voice.bars)), name)):
                parts.append(Part(notes, track))
        composer = self._texts.get("C") or self._default_composer
        return Score(tuple(parts), self._texts.get("T", ""), composer)

    def _voice(self) -> Voice:
        name = self._current or "1"
        if name not in self._voices:
            self._voices[name] = replace(self._header, unit=self._header.unit_length, bars=[Bar()])
        return self._voices[name]
