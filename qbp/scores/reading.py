"""Reading a score of any kind, told by its content."""

from collections.abc import Iterable

from qbp.errors import ScoreError
from qbp.scores.abc import is_abc, parse_abc
from qbp.scores.archives import LARGEST_SCORE, too_large
from qbp.scores.midi import is_midi, parse_midi
from qbp.scores.musicxml import is_musicxml, parse_compressed, parse_musicxml
from qbp.scores.song import Score
from qbp.sources import Source, opened, source_name
from qbp.text import decode_text

# What is looked for in a folder or a zip.
MIDI_SUFFIXES = ".mid", ".midi", ".smf", ".kar", ".rmi"
SUFFIXES = (*MIDI_SUFFIXES, ".abc", ".musicxml", ".xml", ".mxl")
TOLD_WITHIN = 2**14  # bytes
_ZIP = b"PK\3\4"


def read_scores(source: Source, *, encoding: str | None = None) -> list[Score]:
    """The songs in a MIDI, ABC or MusicXML file. `encoding` is for text that is not Unicode."""
    return list(parse_scores(score_bytes(source), source_name(source, "The score"), encoding))


def score_bytes(source: Source) -> bytes:
    """The whole of a score file, unless it is past the limit."""
    with opened(source, ScoreError) as file:
        if file.seek(0, 2) > LARGEST_SCORE:
            raise too_large(source_name(source))
        file.seek(0)
        return file.read()


def is_score(start: bytes) -> bool:
    """Whether a file that begins with these bytes is a score, and not sound."""
    if is_midi(start) or start.startswith(_ZIP):
        return True
    text = decode_text(start, "latin-1")[0]
    return is_abc(text) or (text.lstrip().startswith("<") and is_musicxml(text))


def parse_scores(data: bytes, name: str, encoding: str | None = None) -> Iterable[Score]:
    """As `read_scores`, for bytes that messages call `name`. A book is read a tune at a time."""
    if data.startswith(_ZIP):
        return [parse_compressed(data, name)]
    if is_midi(data):
        return [parse_midi(data, name, encoding)]
    if is_musicxml(decode_text(data[:TOLD_WITHIN], "latin-1")[0]):
        return [parse_musicxml(data, name)]
    if is_abc(decode_text(data, "latin-1")[0]):
        return parse_abc(decode_text(data, encoding)[0], name)
    raise ScoreError(f"{name} is not a MIDI, ABC or MusicXML file.")
