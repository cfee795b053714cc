"""Searching the melodies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qbp.database.collection import Database
from qbp.match.alignment import Alignment, published_alignment
from qbp.match.cascade import finalists
from qbp.match.confidence import confidences
from qbp.match.evidence import Heard
from qbp.match.index import MelodyIndex
from qbp.results import Match
from qbp.search.matches import describe
from qbp.search.passages import passages
from qbp.transcription.hearing import Hearing

FEWEST_NOTES = 5
_SPARE = 3  # guesses beyond those asked for, in case some are one song added twice


def melody_matches(
    hearing: Hearing, databases: list[Database], indexes: list[MelodyIndex], classic: bool, top: int
) -> list[Match]:
    """Best first. Too few notes give none."""
    if len(hearing.notes) < FEWEST_NOTES:
        return []
    published = published_alignment(hearing.instrument.pitch_penalty) if classic else None
    guesses = [
        guess
        for heard in passages(hearing)
        for guess in _guesses(heard, databases, indexes, top, published)
    ]
    return _ranked(guesses)[:top]


def _guesses(
    heard: Heard,
    databases: list[Database],
    indexes: list[MelodyIndex],
    top: int,
    published: Alignment | None,
) -> Iterator[tuple[tuple[int, ...], Match]]:
    """One passage's best matches, each with what tells its song from any other."""
    best = finalists(heard, indexes, top + _SPARE, published)
    chances = confidences(best.placings, sum(index.song_count for index in indexes), heard.sung)
    pieces = np.argsort(-best.scores, kind="stable")[: top + _SPARE]
    songs, homes = np.divmod(best.index.songs, len(databases))
    for home in np.unique(homes[pieces]).tolist():
        own = pieces[homes[pieces] == home]
        keys = zip(songs[own].tolist(), best.index.lines[own].tolist(), strict=True)
        for piece, stored in zip(own, databases[home]._lines(keys), strict=True):
            if stored and len(line := stored[1][best.index.firsts[piece] :]):
                figures = best.placings[piece], float(best.scores[piece]), float(chances[piece])
                yield (home, int(songs[piece])), describe(stored[0], line, heard, *figures)


def _ranked(guesses: list[tuple[tuple[int, ...], Match]]) -> list[Match]:
    """Each song once, by its best passage. No guess is more confident than one above it."""
    matches: list[Match] = []
    seen: set[tuple[object, ...]] = set()
    for song, match in sorted(guesses, key=lambda guess: (-guess[1].score, guess[1].source)):
        copy = match.title, match.artist, match.melody.pitches.tobytes(), match.start, match.score
        if song not in seen and copy not in seen:
            ceiling = matches[-1].confidence if matches else 1
            matches.append(replace(match, confidence=min(match.confidence, ceiling)))
        seen |= {song, copy}
    return matches
