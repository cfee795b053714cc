"""Finding a song's title: in a `titles.csv`, in the file's own metadata, or else in its name."""

import re
from pathlib import PurePath
from typing import NamedTuple

from qbp.tables import read_table
from qbp.text import plain

TITLES_FILES = ("titles.csv", "titles.tsv")
_LONGEST_TITLE = 200  # characters

# Sequencers and notation programs leave these words, and numbers, where a title belongs.
_STOCK_WORDS = """
    untitled unnamed unknown noname no none title song name new default temp test empty my score
    track trk tracks seq sequence sequenza part staff voice voices channel chan ch midi gm gs xg
    smf file export out output tempo control conductor master meta setup system sysex reset marker
    markers info data init words lyrics lyric karaoke soft winjammer demo music fragment main lead
    melody melodie melodia vocal vocals solo harmony chords accompaniment rhythm right left hand rh
    lh treble soprano alto tenor bass composer arranger subtitle and
    sans titre ohne titel sin título
    senza titolo unbenannt piste pista spur traccia instrument acoustic electric elec grand bright
    classic jazz nylon steel clean piano pno keyboard organ harpsichord guitar gtr drums drum
    percussion strings string ensemble violin viola cello flute recorder whistle oboe clarinet sax
    saxophone trumpet trombone horn brass choir synth pad harp accordion gaita
"""
_STOCK = frozenset(_STOCK_WORDS.split())
_WORD = re.compile(r"[^\W\d_]+")
# This finds an address, a credit, a file's name, or a character that could not be decoded.
_NOT_A_TITLE = re.compile(
    r"www\.|https?:|@|©|\(c\)|copyright|\b(sequenced|generated|created|converted|arranged) "
    r"(by|with|using)|^by |\.(mid|kar|mxl|xml|musicxml|mscz)$|\ufffd",
    re.IGNORECASE,
)


class Label(NamedTuple):
    """What a table calls a song. A cell that was left blank gives an empty string."""

    title: str
    artist: str


def real_title(*candidates: str) -> str:
    """The first candidate that names something, or "" if none does.

    The name of an instrument, a program's stock text and a credit do not count.

    >>> real_title("Track 1", "Grand Piano", "Sequenced by Al", "Piano Man")
    'Piano Man'
    """
    for candidate in map(plain, candidates):
        own_words = set(_WORD.findall(candidate.casefold())) - _STOCK
        # One Latin letter is only a label, as in "Part A", but one Chinese character is a word.
        names_something = any(len(word) > 1 or not word.isascii() for word in own_words)
        if names_something and not _NOT_A_TITLE.search(candidate):
            return candidate[:_LONGEST_TITLE]
    return ""


def title_from_name(path: str) -> str:
    """Make a title from a file's name.

    >>> title_from_name("tunes/Danny_Boy.MID")
    'Danny Boy'
    """
    return plain(PurePath(path).stem.replace("_", " ")) or "Untitled"


def read_titles(
    data: bytes, name: str, encoding: str | None
) -> tuple[list[tuple[int, str, Label]], list[str]]:
    """Read a table with the columns `file`, `title` and, if it likes, `artist`.

    Args:
        data: The whole CSV file.
        name: What messages call the file.
        encoding: The file's encoding if it is not Unicode, or `None` to guess.

    Returns:
        The line number, file and label of each row; and warnings about what had to be guessed.
    """
    table = read_table(data, name, ["file", "title"], ["artist"], encoding)
    rows = []
    for line, row in table.rows.items():
        label = Label(plain(row["title"]), plain(row["artist"]))
        rows.append((line, row["file"], label))
    return rows, table.warnings
