"""Titles: from a `titles.csv`, from a file's own metadata, or else from its name."""

import re
from pathlib import PurePath

from qbp.tables import read_table
from qbp.text import plain

TITLES_FILES = ("titles.csv", "titles.tsv")

# What sequencers and notation programs leave where a title belongs: these words and numbers.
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
_CREDIT = re.compile(
    r"www\.|https?:|@|©|\(c\)|copyright|\b(sequenced|generated|created|converted|arranged) "
    r"(by|with|using)|^by |\.(mid|kar|mxl|xml|musicxml|mscz)$|\ufffd",
    re.IGNORECASE,
)

Label = tuple[str, str]  # title and artist


def real_title(*candidates: str) -> str:
    """The first that names something, and is not a track's name, a stock text or a credit.

    >>> real_title("Track 1", "Grand Piano", "Sequenced by Al", "Piano Man")
    'Piano Man'
    """
    for candidate in map(plain, candidates):
        words = set(re.findall(r"[^\W\d_]+", candidate.casefold())) - _STOCK
        if any(len(word) > 1 or not word.isascii() for word in words) and not _CREDIT.search(
            candidate
        ):
            return candidate[:200]
    return ""


def title_from_name(path: str) -> str:
    """A file's name, made readable.

    >>> title_from_name("tunes/Danny_Boy.MID")
    'Danny Boy'
    """
    return plain(PurePath(path).stem.replace("_", " ")) or "Untitled"


def read_titles(
    data: bytes, name: str, encoding: str | None
) -> tuple[list[tuple[int, str, Label]], list[str]]:
    """Each row's line number, file and label, and any warnings."""
    table = read_table(data, name, ["file", "title"], ["artist"], encoding)
    rows = table.rows.items()
    return [
        (n, r["file"], (plain(r["title"]), plain(r["artist"]))) for n, r in rows
    ], table.warnings
