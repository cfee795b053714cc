"""A song as its file gives it, before any lines are chosen from it."""

from dataclasses import dataclass

from qbp.notes import Notes


@dataclass(frozen=True)
class Part:
    """The notes of one channel of one track, chords and all.

    Attributes:
        notes: The notes, in seconds from the start of the song.
        track: The MIDI track, the ABC voice or the MusicXML part, counted from 0.
        channel: The MIDI channel, counted from 0. In MusicXML, it is 0 for a part's top staff and
            1 for its other staves.
        program: The General MIDI instrument, from 0 to 127.
        name: The name of the track, or "" if it has none.
        velocity: How loud the part is, from 0 to 127: the mean velocity of its notes, scaled by
            the volume of its channel. ABC and MusicXML parts all have the default.
    """

    notes: Notes
    track: int = 0
    channel: int = 0
    program: int = 0
    name: str = ""
    velocity: int = 96


@dataclass(frozen=True)
class Score:
    """One song, as `read_scores` finds it in a file.

    Attributes:
        parts: The parts that have pitched notes, in order of track and channel. Drums are left out.
        title: The title that the file gives, or "" if it gives none.
        artist: The artist or composer that the file gives, or "" if it gives none.
    """

    parts: tuple[Part, ...]
    title: str = ""
    artist: str = ""
