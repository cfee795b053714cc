"""Music with several notes at once, to train on: excerpts of real scores, and random strumming.

Each phrase is an array with rows of (start, end, MIDI pitch), and times are in seconds.
"""

import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from qbp.errors import QbpError
from qbp.scores import Part, read_scores
from training.phrases import Phrase, log_uniform

_PIANO_PROGRAMS = range(8)
_GUITAR_PROGRAMS = range(24, 31)
_FEWEST_NOTES = 150  # in a part that is worth taking excerpts from
_WEB_FILES = 900
_OPEN_STRINGS = np.array([40, 45, 50, 55, 59, 64])
_CHORD_KINDS = [(0, 4, 7), (0, 4, 7), (0, 3, 7), (0, 4, 7, 10), (0, 3, 7, 10), (0, 4, 7, 11)]
_CHORD_KINDS += [(0, 5, 7), (0, 2, 4, 7), (0, 7), (0, 3, 6, 10), (0, 4, 7, 9)]
_TOGETHER = 0.02  # notes that begin within this of each other are one chord
_MOST_NOTES_PER_SECOND = 35


@dataclass(frozen=True)
class Repertoire:
    """Whole pieces for piano, whole guitar parts, and whole arrangements part by part."""

    piano: list[Phrase]
    guitar: list[Phrase]
    ensembles: list[list[Part]]


@cache
def repertoire(data: Path) -> Repertoire:
    """Read `pop-rest` and some of `wild`. No set of queries is searched for in either."""
    found = Repertoire([], [], [])
    for path in sorted((data / "melodies/pop-rest").glob("*.mid"))[:150]:
        found.piano.append(phrase_of(read_scores(path)[0].parts))
    with zipfile.ZipFile(data / "melodies/wild/web.zip") as archive:
        names = sorted(archive.namelist())
        for name in names[:: len(names) // _WEB_FILES]:
            try:
                parts = read_scores(archive.read(name))[0].parts
            except QbpError:
                continue
            long_parts = [part for part in parts if len(part.notes) >= _FEWEST_NOTES]
            if long_parts and all(part.program in _PIANO_PROGRAMS for part in parts):
                found.piano.append(phrase_of(parts))
            elif len(long_parts) > 1:
                found.ensembles.append(long_parts)
            guitars = [part for part in long_parts if part.program in _GUITAR_PROGRAMS]
            found.guitar.extend(phrase_of([part]) for part in guitars)
    return found


def phrase_of(parts: list[Part] | tuple[Part, ...]) -> Phrase:
    """All the notes of some parts, in order of time."""
    rows = [np.c_[part.notes.onsets, part.notes.ends, part.notes.pitches] for part in parts]
    phrase = np.concatenate(rows)
    return phrase[phrase[:, 0].argsort(kind="stable")]


def excerpt(rng: Generator, piece: Phrase, seconds: float) -> Phrase:
    """Some seconds from anywhere in a piece, in a nearby key and at another tempo."""
    start = rng.choice(piece[:, 0]) - rng.uniform(0, 1)
    return cut(piece, start, seconds, log_uniform(rng, 0.7, 1.4), int(rng.integers(-4, 5)))


def cut(piece: Phrase, start: float, seconds: float, slowing: float, semitones: int) -> Phrase:
    """The notes from `start` on, slowed further if there would be too many to play."""
    phrase = (piece - [start, start, -semitones]) * [slowing, slowing, 1]
    phrase = phrase[(phrase[:, 0] >= 0) & (phrase[:, 0] < seconds)]
    crowding = max(len(phrase) / seconds / _MOST_NOTES_PER_SECOND, 1)
    phrase = phrase * [crowding, crowding, 1]
    playable = (phrase[:, 0] < seconds) & (phrase[:, 2] >= 24) & (phrase[:, 2] <= 105)
    return phrase[playable]


def strumming(rng: Generator, seconds: float) -> Phrase:
    """Guitar chords in one position after another: strummed, picked, or a bass and a strum."""
    pulse = log_uniform(rng, 0.11, 0.4)
    picked_share = rng.choice([0, 0.3, 0.7, 1])
    ring = log_uniform(rng, 0.08, 3)
    rows = []
    shape = _chord_shape(rng)
    for time in np.arange(rng.uniform(0, 0.5), seconds, pulse):
        if rng.random() < 0.13:
            shape = _chord_shape(rng)
        if rng.random() < 0.22:
            continue
        if rng.random() < picked_share:
            pitches = rng.choice(shape, rng.choice([1, 1, 1, 2]), replace=False)
        else:
            pitches = shape[rng.choice([0, 0, 1, 2]) : len(shape) - rng.choice([0, 0, 1])]
        rows += [(time, time + ring, pitch) for pitch in pitches]
    return np.array(rows, float).reshape(-1, 3)


def _chord_shape(rng: Generator) -> Phrase:
    """The pitches of four to six strings, each on the first fret that is in the chord."""
    in_chord = (rng.integers(12) + np.array(_CHORD_KINDS[rng.integers(len(_CHORD_KINDS))])) % 12
    position = rng.choice([0, 0, 0, 1, 2, 3, 5, 7, 9])
    frets = _OPEN_STRINGS[rng.integers(3) :, None] + position + np.arange(12)
    return frets[np.arange(len(frets)), np.isin(frets % 12, in_chord).argmax(axis=1)]


def performed(rng: Generator, phrase: Phrase, stagger: float, pedal: bool) -> Phrase:
    """The phrase as a person plays it: unevenly, and with `stagger` seconds between strings."""
    played = phrase[np.lexsort((phrase[:, 2], phrase[:, 0]))]
    chord_starts = np.flatnonzero(np.diff(played[:, 0], prepend=-9) > _TOGETHER)
    unevenness = rng.uniform(0.002, 0.014)
    for chord in np.split(played, chord_starts[1:]):
        order = chord[:, 2].argsort().argsort()
        if rng.random() < 0.35:
            order = len(chord) - 1 - order
        delays = order * stagger * rng.uniform(0.5, 1.3) + rng.normal(0, unevenness, len(chord))
        chord[:, :2] += delays[:, None] + rng.normal(0, 0.01)
    lengths = (played[:, 1] - played[:, 0]) * log_uniform(rng, 0.6, 1.4)
    played[:, 1] = played[:, 0] + np.maximum(lengths, 0.06)
    if pedal:
        lifts = rng.uniform(0.3, 2, 100).cumsum()
        played[:, 1] = lifts[np.searchsorted(lifts, played[:, 1]).clip(max=len(lifts) - 1)]
    return _without_unisons(played[played[:, 0] > 0])


def _without_unisons(phrase: Phrase) -> Phrase:
    """A key is struck once at a time, and striking it again ends its last note."""
    by_pitch = phrase[np.lexsort((phrase[:, 0], phrase[:, 2]))]
    repeats = np.diff(by_pitch[:, 2], prepend=-1) == 0
    too_soon = np.diff(by_pitch[:, 0], prepend=-9) < 0.06
    kept = by_pitch[~(repeats & too_soon)]
    struck_again = np.flatnonzero(np.diff(kept[:, 2]) == 0)
    kept[struck_again, 1] = np.minimum(kept[struck_again, 1], kept[struck_again + 1, 0])
    return kept[kept[:, 0].argsort(kind="stable")]
