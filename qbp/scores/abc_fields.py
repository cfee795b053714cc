"""The values of ABC's fields (standard 2.1): keys, metres, lengths, tempos and text."""

import html
import re
import unicodedata

from qbp.text import plain

_FIFTHS = "FCGDAEB"
_MODES = {"lyd": 1, "mix": -1, "dor": -2, "m": -3, "min": -3, "aeo": -3, "phr": -4, "loc": -5}
ACCIDENTALS = {"^^": 2, "^": 1, "=": 0, "_": -1, "__": -2}
_ACCENTS = dict(
    zip("`'^~\"cuvHo", "\u0300\u0301\u0302\u0303\u0308\u0327\u0306\u030c\u030b\u030a", strict=True)
)
_LETTERS = {"ss": "ß", "ae": "æ", "AE": "Æ", "aa": "å", "AA": "Å", "/o": "ø", "/O": "Ø", "oe": "œ"}
_FRACTION = r"(\d{1,4})/([1-9]\d{0,3})"


def key_signature(value: str) -> dict[str, int] | None:
    """The sharpened and flattened letters, or `None` if the field names only a clef.

    >>> key_signature("A Dorian"), key_signature("Dm ^c")
    ({'F': 1}, {'B': -1, 'C': 1})
    """
    value = re.sub(r"\b[a-z]{2,}=\S+", "", value).strip()
    if value[:2] in ("HP", "Hp"):  # the highland pipes' scale, marked or not
        value = "D" + value[2:]
    signature = {}
    if named := re.match(r"([A-G]|[a-g](?=$|[\s#m]))([#b]?)\s*([A-Za-z]*)", value):
        letter, sign, mode = named.groups()
        sharps = _FIFTHS.index(letter.upper()) - 1 + {"#": 7, "b": -7, "": 0}[sign]
        sharps += 0 if mode == "M" else _MODES.get(mode.lower()[:3], 0)
        if not re.search(r"\bexp", value):
            signature = {name: (sharps - place + 6) // 7 for place, name in enumerate(_FIFTHS)}
    elif value and not value.startswith("none"):
        return None
    for sign, letter in re.findall(r"(\^\^?|__?|=)([A-Ga-g])", value):
        signature[letter.upper()] = ACCIDENTALS[sign]
    return {letter: shift for letter, shift in sorted(signature.items()) if shift}


def metre(value: str) -> tuple[int, int]:
    """Beats in a bar, and in a whole note. A free metre counts as 4/4."""
    if found := re.search(r"([\d+]{1,20})\)?\s*/\s*([1-9]\d?)", value):
        return min(sum(int(n or 0) for n in found[1].split("+")), 99) or 4, int(found[2])
    return (2, 2) if value.startswith("C|") else (4, 4)


def quarters(value: str) -> float:
    """The sum of the fractions of a whole note in `value`, in quarter notes."""
    return sum(4 * int(top) / int(bottom) for top, bottom in re.findall(_FRACTION, value))


def quarter_seconds(value: str, unit: float) -> float | None:
    """From a tempo such as `3/8=120`. A bare number counts the unit length, in old books."""
    beat, _, rate = re.sub(r'"[^"]*"', "", value).rpartition("=")
    if found := re.match(r"\s*([1-9]\d{1,2})\b", rate):
        return 60 / int(found[1]) / (quarters(beat) or unit)
    return None


def text(value: str) -> str:
    r"""With its accents spelt out as letters, and a trailing article moved to the front.

    >>> text(r"R\'os, The")
    'The Rós'
    """

    def letter(escape: re.Match[str]) -> str:
        code = escape[1]
        if len(code) == 5:
            return chr(int(code[1:], 16))
        accented = unicodedata.normalize("NFC", code[1] + _ACCENTS.get(code[0], code[0]))
        return _LETTERS.get(code, accented if len(accented) == 1 else escape[0])

    value = re.sub(
        r"\\(u[0-9a-fA-F]{4}|.[A-Za-z])", letter, re.sub(r"\\([%&])", r"\1", value[:500])
    )
    value = re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), value)
    return re.sub(r"^(.+), (The|An?)$", r"\2 \1", plain(value))
