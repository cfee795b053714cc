"""Users' text: decoding it, and keeping it plain."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Controls, lone surrogates, and the marks that reorder the text around them.
_UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    r"""On one line, with nothing that a terminal would obey.

    >>> plain("Bell\a and\nbook")
    'Bell and book'
    """
    return re.sub(" +", " ", _UNSAFE.sub(" ", text)).strip()


def decode_text(data: bytes) -> tuple[str, str | None]:
    """The text, and the name of its encoding if that had to be guessed."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace"), None
    try:
        return data.decode(), None
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace"), "cp1252"


def decode_label(data: bytes) -> str:
    """A name from inside a file, which does not say how it is encoded."""
    return plain(decode_text(data[:400].rstrip(b"\0"))[0])
