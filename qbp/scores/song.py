"""A song as its file gives it, before anything is chosen from it."""

from dataclasses import dataclass

from qbp.notes import Notes


@dataclass(frozen=True)
class Part:
    """The notes of one channel of one track, chords and all. Both count from 0."""

    notes: Notes
    track: int = 0
    channel: int = 0
    program: int = 0  # General MIDI, from 0
    name: str = ""
    velocity: int = 96  # the mean, scaled by the channel's volume


@dataclass(frozen=True)
class Score:
    """The pitched parts of one song, with its title and artist if the file names them."""

    parts: tuple[Part, ...]
    title: str = ""
    artist: str = ""
