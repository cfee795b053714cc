"""Users' text: decoding it, and keeping it plain."""

import codecs
import re
import unicodedata

from qbp.errors import OptionError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = "cp1252", "cp1250", "mac_roman", "cp850"  # the likeliest first
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8-r"]
_OTHER_SCRIPTS += ["cp932", "euc_jis_2004", "gb18030", "big5hkscs", "cp949"]
_STRAY, _DECODED = re.compile("[\udc80-\udcff]"), re.compile("[^\0-\x7f\udc80-\udcff]")
# Controls, lone surrogates, and the marks that reorder the text around them.
_UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\xa0\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff]")


def plain(text: str) -> str:
    r"""On one line, with nothing that a terminal would obey.

    >>> plain("Bell\a and\nbook")
    'Bell and book'
    """
    return re.sub(" +", " ", _UNSAFE.sub(" ", text)).strip()


def folded(name: str) -> str:
    """For comparing names and paths as people type them."""
    return unicodedata.normalize("NFC", name).casefold().replace("\\", "/")


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that is not a text encoding's."""
    try:
        b"a".decode(encoding or "utf-8", "replace")
    except (LookupError, ValueError):
        raise OptionError(f"{encoding!r} is not an encoding. Try cp1252, cp1251 or gbk.") from None


def decode_text(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and its encoding if that was a guess. `encoding` applies unless it is Unicode."""
    for mark, unicode in _MARKS:
        if data.startswith(mark):
            return data.decode(unicode, "replace"), None
    for unicode, high in (("utf-16-le", data[1:200:2]), ("utf-16-be", data[:200:2])):
        if len(high) > 3 and len(high) / 2 < high.count(0) > 0.8 * data[:200].count(0):
            return data.decode(unicode, "replace"), None
    try:
        return data.decode(), None
    except UnicodeDecodeError:
        mixed = data.decode(errors="surrogateescape")
        if not encoding and len(_STRAY.findall(mixed)) < len(_DECODED.findall(mixed)) / 2:
            # UTF-8, into which a few bytes were pasted from a Windows program
            return _STRAY.sub(
                lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), mixed
            ), "mostly UTF-8"
        guess = None if encoding else _guess_code_page(data)
        return data.decode(encoding or guess or "", "replace"), guess


def decode_label(data: bytes, encoding: str | None = None) -> str:
    """A name from inside a file, which does not say how it is encoded."""
    return plain(decode_text(data[:400].replace(b"\0", b" "), encoding)[0])


def _guess_code_page(data: bytes) -> str:
    """Latin scripts have their accents singly, among plain letters; others come in runs."""
    words = [word for word in re.split(rb"[\0-?]+", data[:200_000]) if not word.isascii()]
    sample = b" ".join(words[:2000])
    high = sum(byte > 127 for byte in sample)
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][@-~]){2,}", sample))) > high / 2:
        import chardet

        guess = chardet.detect(sample, include_encodings=_OTHER_SCRIPTS, no_match_encoding="cp1251")
        return codecs.lookup(guess["encoding"] or "cp1251").name
    return min(_LATIN, key=lambda name: _oddities(sample.decode(name, "replace")))


def _oddities(text: str) -> int:
    """Symbols inside words, capitals after small letters, and rare letters: a wrong code page."""
    count = 0
    for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if not letter.isascii():
            symbol = not letter.isalpha() and letter not in "’´–—…" and after.isalpha()
            inside = symbol and (before.isalpha() or letter not in "‘“„«¿¡©°\xa0")
            capital = letter.isupper() and (
                before.islower() or (before.isalpha() and after.islower())
            )
            count += inside or capital or letter in "\ufffdƒˆ³¹¾†‡‰‚∑∂¬Ÿ"
    return count
