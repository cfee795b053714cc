"""Reading the values of ABC's fields (standard 2.1): keys, metres, lengths, tempos and text.

A *field* is a letter, a colon and a value, such as `K:Dm`. Lengths are in quarter notes. The
numbers of digits in the patterns are limited, so that a damaged file cannot give a huge value.
"""

import html
import re
import unicodedata
from typing import NamedTuple

from qbp.text import plain

ACCIDENTALS = {"^^": 2, "^": 1, "=": 0, "_": -1, "__": -2}  # semitones

_ORDER_OF_SHARPS = "FCGDAEB"
# The sharps that a tonic's own sign and a mode add to the signature. Flats are negative.
_SHARPS_OF_SIGN = {"#": 7, "b": -7, "": 0}
_SHARPS_OF_MODE = {
    "lyd": 1,
    "mix": -1,
    "dor": -2,
    "m": -3,
    "min": -3,
    "aeo": -3,
    "phr": -4,
    "loc": -5,
}
_KEY_OPTION = re.compile(r"\b[a-z]{2,}=\S+")  # such as clef=bass
_KEY_NAME = re.compile(r"(?P<tonic>[A-G]|[a-g](?=$|[\s#m]))(?P<sign>[#b]?)\s*(?P<mode>[A-Za-z]*)")
_KEY_ACCIDENTAL = re.compile(r"(\^\^?|__?|=)([A-Ga-g])")
_EXPLICIT_KEY = re.compile(r"\bexp")  # the signature is only the accidentals that are listed

_METRE = re.compile(r"(?P<beats>[\d+]{1,20})\)?\s*/\s*(?P<beat_unit>[1-9]\d?)")
_MOST_BEATS = 99  # in a bar
_FRACTION = re.compile(r"(\d{1,4})/([1-9]\d{0,3})")
_QUOTED_TEXT = re.compile(r'"[^"]*"')
_BEATS_PER_MINUTE = re.compile(r"\s*([1-9]\d{1,2})\b")

_LONGEST_TEXT = 500  # characters
_ESCAPED_SYMBOL = re.compile(r"\\([%&])")
_ESCAPED_LETTER = re.compile(r"\\(?:u(?P<code_point>[0-9a-fA-F]{4})|(?P<pair>.[A-Za-z]))")
_HTML_ENTITY = re.compile(r"&#?\w{1,8};")
_TRAILING_ARTICLE = re.compile(r"^(.+), (The|An?)$")
# After a backslash, these signs put an accent on the next letter.
_ACCENTS = {
    "`": "\u0300",  # grave
    "'": "\u0301",  # acute
    "^": "\u0302",  # circumflex
    "~": "\u0303",  # tilde
    '"': "\u0308",  # diaeresis
    "c": "\u0327",  # cedilla
    "u": "\u0306",  # breve
    "v": "\u030c",  # caron
    "H": "\u030b",  # double acute
    "o": "\u030a",  # ring
}
_LETTERS = {"ss": "ß", "ae": "æ", "AE": "Æ", "aa": "å", "AA": "Å", "/o": "ø", "/O": "Ø", "oe": "œ"}


class Metre(NamedTuple):
    """A time signature. In 6/8, `beats` is 6 and `beat_unit` is 8."""

    beats: int
    beat_unit: int


COMMON_TIME = Metre(4, 4)
CUT_TIME = Metre(2, 2)


def key_signature(value: str) -> dict[str, int] | None:
    """Read a `K:` field.

    Returns:
        The semitones by which each sharpened or flattened letter is moved, or `None` if the field
        names only a clef.

    >>> key_signature("A Dorian"), key_signature("Dm ^c")
    ({'F': 1}, {'B': -1, 'C': 1})
    """
    value = _KEY_OPTION.sub("", value).strip()
    if value.startswith(("HP", "Hp")):  # the highland pipes' scale, marked or not
        value = "D" + value[2:]
    key = _KEY_NAME.match(value)
    if not key and value and not value.startswith("none"):
        return None

    signature = {}
    if key and not _EXPLICIT_KEY.search(value):
        signature = _signature_of(key["tonic"], key["sign"], key["mode"])
    for accidental, letter in _KEY_ACCIDENTAL.findall(value):
        signature[letter.upper()] = ACCIDENTALS[accidental]
    return {letter: shift for letter, shift in sorted(signature.items()) if shift}


def _signature_of(tonic: str, sign: str, mode: str) -> dict[str, int]:
    """The semitones by which a key moves each of the seven letters."""
    sharps = _ORDER_OF_SHARPS.index(tonic.upper()) - _ORDER_OF_SHARPS.index("C")
    sharps += _SHARPS_OF_SIGN[sign]
    if mode != "M":  # which is major, although "m" is minor
        sharps += _SHARPS_OF_MODE.get(mode.lower()[:3], 0)
    # Sharps are dealt to the letters from the front and flats from the back, round and round.
    return {letter: (sharps - place + 6) // 7 for place, letter in enumerate(_ORDER_OF_SHARPS)}


def metre(value: str) -> Metre:
    """Read an `M:` field, such as `6/8`, `(2+3)/8` or `C|`. A free metre counts as 4/4."""
    found = _METRE.search(value)
    if not found:
        return CUT_TIME if value.startswith("C|") else COMMON_TIME
    beats = sum(int(group or 0) for group in found["beats"].split("+"))
    return Metre(min(beats, _MOST_BEATS) or COMMON_TIME.beats, int(found["beat_unit"]))


def quarters(value: str) -> float:
    """Add up the fractions of a whole note in `value`, such as `1/8`, in quarter notes."""
    return sum(4 * int(top) / int(bottom) for top, bottom in _FRACTION.findall(value))


def quarter_seconds(value: str, unit_length: float) -> float | None:
    """Read a `Q:` field, such as `3/8=120`, as the seconds in a quarter note.

    Old books give a bare number, which counts notes of `unit_length` quarter notes. The result is
    `None` for a field with no number, such as `"Lively"`.
    """
    beat, _, rate = _QUOTED_TEXT.sub("", value).rpartition("=")
    found = _BEATS_PER_MINUTE.match(rate)
    if not found:
        return None
    beat_seconds = 60 / int(found[1])
    return beat_seconds / (quarters(beat) or unit_length)


def text(value: str) -> str:
    r"""Read a title or a name, decoding its escapes and moving a trailing article to the front.

    >>> text(r"R\'os, The")
    'The Rós'
    """
    value = _ESCAPED_SYMBOL.sub(r"\1", value[:_LONGEST_TEXT])
    value = _ESCAPED_LETTER.sub(_unescaped_letter, value)
    value = _HTML_ENTITY.sub(lambda entity: html.unescape(entity[0]), value)
    return _TRAILING_ARTICLE.sub(r"\2 \1", plain(value))


def _unescaped_letter(escape: re.Match[str]) -> str:
    """The letter that a match of `_ESCAPED_LETTER` stands for. An unknown escape is left alone."""
    if escape["code_point"]:
        return chr(int(escape["code_point"], 16))
    pair = escape["pair"]
    if pair in _LETTERS:
        return _LETTERS[pair]
    sign, letter = pair[0], pair[1]
    accented = unicodedata.normalize("NFC", letter + _ACCENTS.get(sign, sign))
    return accented if len(accented) == 1 else escape[0]
