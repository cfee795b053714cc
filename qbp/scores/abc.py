"""Reading ABC tune books into scores.

A *book* is a text with any number of tunes. Each tune has a *header* of fields, such as `T:` for
its title, which ends with the key, `K:`. Its *body* holds the music of one or more *voices*, and
each voice becomes a part. `abc_fields` reads the fields' values, and `abc_music` reads the music.

qbp has its own reader because symusic reads ABC by running a GPL program, and music21 is only an
extra.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qbp.errors import ScoreError
from qbp.scores import abc_fields
from qbp.scores.abc_music import TOKEN, Voice
from qbp.scores.repeats import perform, playing_order
from qbp.scores.song import Part, Score

_LINE_BREAK = re.compile(r"\r*\n|\r")
_COMMENT_START = re.compile(r"(?<!\\)%")
_FIELD = re.compile(r"(?P<name>[A-Za-z+]):(?![|:])\s*(?P<value>.*)")  # "A:|" is music
_KEY_LINE = re.compile(r"(?:^|[\r\n])[ \t]*K:")
_NUMBER_LINE = re.compile(r"(?:^|[\r\n])[ \t]*X:")
_BINARY_CHARACTER = re.compile("[\0-\x08]")
_BINARY_WITHIN = 1000  # characters that are looked at to rule out a file that is not text

# Before the first tune, a metre, a unit length or a composer applies to the whole book.
_BOOK_FIELDS = ("M", "L", "C")
_MOST_BOOK_FIELDS = 9  # only the last are kept, since every tune reads them again
_DEFAULT_VOICE = "1"


class _Field(NamedTuple):
    name: str
    value: str


def is_abc(text: str) -> bool:
    """Whether this is the start of a tune book."""
    return bool(_KEY_LINE.search(text)) and not _BINARY_CHARACTER.search(text[:_BINARY_WITHIN])


def parse_abc(text: str, name: str) -> Iterator[Score]:
    """Yield each tune that has notes, with a part for each voice and its repeats unfolded.

    Args:
        text: The whole book.
        name: What error messages call the file.

    Raises:
        ScoreError: If no tune has notes.
    """
    has_notes = False
    for tune in _read_tunes(text):
        score = tune.to_score(name)
        if score.parts:
            has_notes = True
            yield score
    if not has_notes:
        raise ScoreError(f"{name} holds no ABC tune with notes.")


def _read_tunes(text: str) -> Iterator["_Tune"]:
    """Yield each tune as soon as it ends, since its bars take far more memory than its notes."""
    book_fields: deque[_Field] = deque(maxlen=_MOST_BOOK_FIELDS)
    book_is_numbered = bool(_NUMBER_LINE.search(text))
    tune: _Tune | None = None
    after_blank_line = False
    for raw_line in _LINE_BREAK.split(text):
        if not raw_line.strip():
            after_blank_line = True
            continue
        line = _COMMENT_START.split(raw_line, maxsplit=1)[0].strip()
        field = _field_in(line)
        between_tunes = tune is None or (after_blank_line and tune.has_music)

        if field and _begins_tune(field, between_tunes, book_is_numbered):
            if tune:
                yield tune
            tune = _Tune(book_fields)
            after_blank_line = False

        if tune is None:
            if field and field.name in _BOOK_FIELDS:
                book_fields.append(field)
        elif field:
            tune.read_field(field)
        elif not between_tunes or "|" in line:
            # A blank line should end a tune, but mail and web pages put them between its lines.
            # So a line with a bar line in it carries the tune on, and any other is taken for prose.
            tune.read_music(line)
            after_blank_line = False
    if tune:
        yield tune


def _field_in(line: str) -> _Field | None:
    found = _FIELD.match(line)
    return _Field(found["name"], found["value"]) if found else None


def _begins_tune(field: _Field, between_tunes: bool, book_is_numbered: bool) -> bool:
    """A tune should begin with its number, `X:`, but some books leave that out."""
    if field.name == "X":
        return True
    return between_tunes and (field.name == "T" or not book_is_numbered)


class _Tune:
    """Reads the lines of one tune, and hands each field and token to the voice that it is for."""

    def __init__(self, book_fields: Iterable[_Field]) -> None:
        self.has_music = False
        self._title = ""
        self._composer = ""
        self._in_body = False
        self._header = Voice()  # holds the fields with which every voice begins
        self._voices: dict[str, Voice] = {}
        self._voice_name: str | None = None

        for field in book_fields:
            self.read_field(field)
        # The book's composer is set aside, so that the tune's own can take its place.
        self._book_composer = self._composer
        self._composer = ""

    def read_field(self, field: _Field) -> None:
        """Take a field of the header or the body. The first title and composer are kept."""
        if field.name == "T":
            self._title = self._title or abc_fields.text(field.value)
        elif field.name == "C":
            self._composer = self._composer or abc_fields.text(field.value)
        elif field.name == "V":
            # A header only lists the voices, and the music begins in the first of them.
            if self._in_body or self._voice_name is None:
                self._voice_name = field.value.partition(" ")[0]
        elif self._in_body:
            self._current_voice().read_field(field.name, field.value)
        else:
            self._header.read_field(field.name, field.value)
            self._in_body = field.name == "K"

    def read_music(self, line: str) -> None:
        """Take a line that is not a field, though it may have fields in it, such as `[K:G]`."""
        if not self._in_body or not line:
            return
        self.has_music = True
        for token in TOKEN.finditer(line):
            if token.lastgroup == "field":
                name, _, value = token["field"].partition(":")
                self.read_field(_Field(name, value.strip()))
            else:
                self._current_voice().read_token(token)

    def to_score(self, name: str) -> Score:
        """Play each voice that has been read. An error message calls the file `name`."""
        self._share_tempo()
        parts = []
        for track, voice in enumerate(self._voices.values()):
            order = list(playing_order(voice.bars))
            notes = perform(voice.bars, order, name)
            if len(notes):
                parts.append(Part(notes, track))
        return Score(tuple(parts), self._title, self._composer or self._book_composer)

    def _share_tempo(self) -> None:
        """Give the voices that state no tempo that of the first voice that does."""
        voices = self._voices.values()
        tempos = [voice.quarter_seconds for voice in voices if voice.quarter_seconds]
        for voice in voices:
            if tempos and not voice.quarter_seconds:
                for bar in voice.bars:
                    bar.quarter_seconds = tempos[0]

    def _current_voice(self) -> Voice:
        name = self._voice_name or _DEFAULT_VOICE
        if name not in self._voices:
            self._voices[name] = self._header.with_same_fields()
        return self._voices[name]
