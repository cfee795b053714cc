"""Reading a score in any of the formats, which are told apart by content and not by name."""

import os
from collections.abc import Iterable

from qbp.errors import ScoreError
from qbp.scores.abc import is_abc, parse_abc
from qbp.scores.archives import LARGEST_SCORE, too_large
from qbp.scores.midi import is_midi, parse_midi
from qbp.scores.musicxml import is_musicxml, parse_compressed_musicxml, parse_musicxml
from qbp.scores.song import Score
from qbp.sources import Source, opened, source_name
from qbp.text import decode_text

# The endings of the files that are looked for in a folder or a zip.
MIDI_SUFFIXES = (".mid", ".midi", ".smf", ".kar", ".rmi")
SUFFIXES = (*MIDI_SUFFIXES, ".abc", ".musicxml", ".xml", ".mxl")
TOLD_WITHIN = 2**14  # bytes from the start of a file that are enough to tell its format
_ZIP_SIGNATURE = b"PK\3\4"


def read_scores(source: Source, *, encoding: str | None = None) -> list[Score]:
    """Read the songs in a MIDI, ABC or MusicXML file.

    The format is told from the content. Repeats are unfolded, ties are joined, and drums are
    left out.

    Args:
        source: A path, a file that is open for reading bytes, or the bytes themselves.
        encoding: The encoding of MIDI or ABC text that is not Unicode, such as "cp1251". By
            default it is guessed.

    Returns:
        A score for each tune of an ABC book, or else a list of one score.

    Raises:
        ScoreError: If the file cannot be read, is over 32 MiB, is in another format, or has no
            pitched notes.
    """
    data = score_bytes(source)
    name = source_name(source, "The score")
    return list(parse_scores(data, name, encoding))


def score_bytes(source: Source) -> bytes:
    """Read the whole of a file, or raise `ScoreError` if it is too large for a score."""
    with opened(source, ScoreError) as file:
        size = file.seek(0, os.SEEK_END)
        if size > LARGEST_SCORE:
            raise too_large(source_name(source))
        file.seek(0)
        return file.read()


def is_score(start: bytes) -> bool:
    """Whether a file that begins with these bytes is a score, and not sound."""
    if is_midi(start) or start.startswith(_ZIP_SIGNATURE):
        return True
    text = _rough_text(start)
    return is_abc(text) or (text.lstrip().startswith("<") and is_musicxml(text))


def parse_scores(data: bytes, name: str, encoding: str | None = None) -> Iterable[Score]:
    """Do what `read_scores` does, for bytes that error messages call `name`.

    An ABC book is read a tune at a time, as the result is iterated over.
    """
    if data.startswith(_ZIP_SIGNATURE):
        return [parse_compressed_musicxml(data, name)]
    if is_midi(data):
        return [parse_midi(data, name, encoding)]
    if is_musicxml(_rough_text(data[:TOLD_WITHIN])):
        return [parse_musicxml(data, name)]
    if is_abc(_rough_text(data)):
        return parse_abc(decode_text(data, encoding).text, name)
    raise ScoreError(f"{name} is not a MIDI, ABC or MusicXML file.")


def _rough_text(data: bytes) -> str:
    """Decode well enough to tell the format, without the cost of guessing a code page."""
    return decode_text(data, "latin-1").text
