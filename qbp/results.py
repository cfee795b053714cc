"""What qbp returns. Times are in seconds, and pitches are MIDI numbers."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qbp.notes import Notes

if TYPE_CHECKING:
    import pretty_midi


@dataclass(frozen=True)
class Song:
    """An entry of a database. `source` is the path that it was added from.

    `kind` is "melody" for a score, or "recording" for a sound file.
    """

    title: str
    artist: str
    source: str
    kind: str = "melody"
    # Its database's path, its number there, and the number of one of its lines.
    _place: tuple[Path, int, int] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

    def to_dict(self) -> dict[str, Any]:
        """As `qbp db list --json` prints it."""
        return {key: getattr(self, key) for key in ("title", "artist", "source", "kind")}


@dataclass(frozen=True)
class StoredPart:
    """A part of a stored song. A line that is drawn from several has no `track` or `channel`."""

    song: Song
    track: int | None
    channel: int | None
    name: str
    notes: int
    searched: bool

    def to_dict(self) -> dict[str, Any]:
        """As `qbp db info SONG --json` prints it."""
        return self.song.to_dict() | {k: v for k, v in vars(self).items() if k != "song"}


@dataclass(frozen=True, kw_only=True)
class Match(Song):
    """One guess.

    `score` orders the guesses of one search, and `confidence` is the chance that this one is
    right. What was played lies from `start` to `end` in the song, `transposition` semitones
    higher and `tempo_ratio` times as fast. `melody` is that stretch of the song, and `played` is
    the query moved onto it, into the song's own time and key. A recording has neither.
    """

    score: float
    confidence: float
    start: float
    end: float
    transposition: int
    tempo_ratio: float
    melody: Notes = field(repr=False, compare=False)
    played: Notes = field(repr=False, compare=False)

    @property
    def differs(self) -> NDArray[np.bool_]:
        """For each note of `played`, whether the song has another pitch there."""
        middles = self.played.onsets + np.minimum(self.played.durations, 0.2) / 2
        under = (np.searchsorted(self.melody.onsets, middles, side="right") - 1).clip(0)
        return np.abs(self.melody.pitches[under] - self.played.pitches) >= 0.5

    def to_dict(self) -> dict[str, Any]:
        """As `qbp match --json` prints it."""
        figures = "score", "confidence", "start", "end", "transposition", "tempo_ratio"
        return super().to_dict() | {key: round(getattr(self, key), 3) for key in figures}


@dataclass(frozen=True)
class Result:
    """The answer to one query.

    `matches` holds the best guesses, best first, even when `found` is false. Then `advice` says
    why and what to try. `instrument` is the one that was given, or the family that `auto` chose.
    """

    query: str
    found: bool
    instrument: str
    matches: list[Match]
    advice: str = ""

    def to_dict(self) -> dict[str, Any]:
        """As `qbp match --json` prints it."""
        answer = {"query": self.query, "found": self.found, "instrument": self.instrument}
        answer["matches"] = [match.to_dict() for match in self.matches]
        return answer | ({"advice": self.advice} if self.advice else {})


@dataclass(frozen=True)
class Transcription:
    """The tune's notes, on whole MIDI numbers. They sounded `tuning` semitones sharp of those."""

    query: str
    instrument: str
    notes: Notes
    tuning: float = 0.0

    def to_pretty_midi(self) -> "pretty_midi.PrettyMIDI":
        """As one track. Its `write(path)` saves a MIDI file."""
        return self.notes.to_pretty_midi()

    def to_dict(self) -> dict[str, Any]:
        """As `qbp transcribe --json` prints it."""
        notes = [
            {"onset": round(onset, 3), "duration": round(duration, 3), "pitch": round(pitch)}
            for onset, duration, pitch in self.notes
        ]
        return {"query": self.query, "instrument": self.instrument, "notes": notes}


@dataclass
class ImportReport:
    """What `Database.add` did, by source. `skipped` gives each one's reason."""

    added: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        counts = (f"{len(sources)} {name}" for name, sources in vars(self).items())
        return f"<ImportReport: {', '.join(counts)}>"

    def to_dict(self) -> dict[str, Any]:
        """As `qbp db add --json` prints it."""
        counts = {name: len(getattr(self, name)) for name in ("added", "replaced", "unchanged")}
        skipped = [{"source": source, "reason": why} for source, why in self.skipped.items()]
        return counts | {"skipped": skipped, "warnings": self.warnings}
