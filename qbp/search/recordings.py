"""Searching the recordings, and ranking their guesses among the melodies'."""

from collections.abc import Sequence
from dataclasses import replace
from heapq import merge

from qbp.audio.recording import Recording
from qbp.database.browsing import song_at
from qbp.database.collection import Database, Indexes
from qbp.fingerprint.locating import locate
from qbp.notes import Notes
from qbp.results import Match

_WORTH_A_PLACE = 0.02  # of confidence; any recording that is less likely comes after the melodies


def recording_matches(
    sound: Recording, databases: Sequence[Database], indexes: Sequence[Indexes], top: int
) -> list[Match]:
    """Best first. No guess is more confident than one above it."""
    shelves = [
        (d, shelf) for d, own in zip(databases, indexes, strict=True) for shelf in own.shelves
    ]
    matches: list[Match] = []
    seen, nothing = set(), Notes([], [], [])
    for place in locate(sound.samples, sound.sample_rate, [shelf.index for _, shelf in shelves]):
        if len(matches) == top:
            break
        database, shelf = shelves[place.index]
        song = song_at(database, shelf.songs[place.recording], 0)
        if not song or (copy := (song.title, song.artist, place.offset, place.score)) in seen:
            continue
        seen.add(copy)
        length = shelf.seconds[place.recording]
        start, end = (min(max(place.offset + at, 0.0), length) for at in (0, sound.seconds))
        matches.append(
            Match(
                **vars(song),
                score=place.score,
                confidence=min(place.confidence, matches[-1].confidence if matches else 1),
                start=start,
                end=end,
                transposition=0,
                tempo_ratio=1.0,
                melody=nothing,
                played=nothing,
            )
        )
    return matches


def together(melodies: list[Match], recordings: list[Match]) -> list[Match]:
    """In order of confidence. The two kinds' scores are moved apart, so that they still fall."""
    likely = [match for match in recordings if match.confidence >= _WORTH_A_PLACE]
    ranked = [*merge(melodies, likely, key=lambda m: -m.confidence), *recordings[len(likely) :]]
    matches, drop = ranked[:1], 0.0
    for match in ranked[1:]:
        above = matches[-1]
        if match.kind != above.kind:
            drop = max(match.score - above.score + 1, 0)
        confidence = min(match.confidence, above.confidence)
        matches.append(replace(match, score=match.score - drop, confidence=confidence))
    return matches
