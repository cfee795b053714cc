"""Seeded test queries, from any melody."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qbp.audio.recording import Recording
from qbp.database.handle import store_of
from qbp.database.selection import Databases, databases_to_search
from qbp.errors import OptionError
from qbp.evaluation.acoustics import in_room, with_noise
from qbp.evaluation.playing import distort, excerpt, humanise, into_range
from qbp.evaluation.synthesis import SAMPLE_RATE, TIMBRES, find_soundfont, synthesise, timbre_of
from qbp.notes import Notes
from qbp.results import Song
from qbp.sources import FilePath
from qbp.storage.stores import Store


@dataclass(frozen=True, kw_only=True)
class Style:
    """How queries are played. The defaults are a perfect performance in silence.

    Attributes:
        seconds: The lengths of the shortest and the longest excerpt, in seconds.
        wrong_notes: The share of notes that are wrong. The published distortion is 1/6.
        transpose: Whether to play in another key, and a little out of tune.
        human_timing: Whether to change the tempo, let it drift, and place the onsets unevenly.
        room: A room's decay time in seconds, or the file of its impulse response.
        snr_db: How far below the tune to mix noise in, in decibels.
        noise: A recording of that noise. By default it is pink noise.
        soundfont: A SoundFont's file, "auto" for an installed one if there is one, or `None` for
            qbp's own synthesiser.
    """

    seconds: tuple[float, float] = (15, 20)
    wrong_notes: float = 0
    transpose: bool = False
    human_timing: bool = False
    room: float | FilePath | None = None
    snr_db: float | None = None
    noise: FilePath | None = None
    soundfont: FilePath | None = "auto"

    def __post_init__(self) -> None:
        if not 0 < self.seconds[0] <= self.seconds[1] <= 1200:
            raise OptionError(f"seconds must be a shortest and a longest, not {self.seconds}.")
        if not 0 <= self.wrong_notes <= 1:
            raise OptionError(f"wrong_notes is a share from 0 to 1, not {self.wrong_notes}.")
        if isinstance(self.room, int | float) and not 0 < self.room <= 30:
            raise OptionError(f"A room's decay must be over 0 and up to 30 s, not {self.room}.")
        if self.noise is not None and self.snr_db is None:
            raise OptionError("A noise needs its level too: give the signal-to-noise ratio.")
        if self.soundfont == "auto":
            object.__setattr__(self, "soundfont", find_soundfont())

    @property
    def sound(self) -> str:
        """The name of what plays the notes."""
        return Path(self.soundfont).name if self.soundfont else "qbp's synthesiser"


@dataclass(frozen=True)
class MadeQuery:
    """A generated query, with the truth about it.

    Attributes:
        recording: The sound, at 22,050 Hz.
        notes: The notes that were played, mistakes included.
        instrument: "piano", "guitar" or "ocarina".
        sound: The name of the SoundFont or synthesiser that played them.
        song: The song that it comes from, if `make_queries` made it.
    """

    recording: Recording
    notes: Notes
    instrument: str
    sound: str
    song: Song | None = None


def make_query(
    melody: Notes, instrument: str = "piano", style: Style | None = None, *, seed: int = 0
) -> MadeQuery:
    """Play an excerpt of a melody as a query.

    Args:
        melody: One line of notes.
        instrument: "piano", "guitar" or "ocarina".
        style: How to play it. By default, it is played perfectly and in silence.
        seed: The seed for all random choices. One seed gives the same excerpt whatever the
            mistakes and the room.

    Returns:
        The sound, with the notes that are in it.

    Raises:
        OptionError: If the melody has no notes, or the instrument is unknown.

    Examples:
        >>> scale = Notes(np.arange(40) / 2, [0.5] * 40, 60 + np.arange(40) % 12)
        >>> len(make_query(scale, "ocarina", Style(seconds=(5, 5), soundfont=None)).notes)
        10
    """
    style = style or Style()
    if not len(melody):
        raise OptionError("The melody has no notes.")
    for_excerpt, for_timing, for_key, for_room, for_noise = np.random.default_rng(seed).spawn(5)
    notes = excerpt(melody, for_excerpt.uniform(*style.seconds), for_excerpt)
    notes = distort(notes, style.wrong_notes)
    if style.human_timing:
        notes = humanise(notes, for_timing)
    notes = into_range(notes, timbre_of(instrument).centre, for_key if style.transpose else None)
    sound = synthesise(notes, instrument, soundfont=style.soundfont, seed=seed)
    if style.room is not None:
        sound = in_room(sound, style.room, for_room)
    if style.snr_db is not None:
        sound = with_noise(sound, style.snr_db, style.noise, for_noise)
    return MadeQuery(Recording(sound, SAMPLE_RATE), notes, instrument, style.sound)


def make_queries(
    count: int,
    style: Style | None = None,
    *,
    db: Databases = None,
    instruments: Sequence[str] = tuple(TIMBRES),
    seed: int = 0,
) -> Iterator[MadeQuery]:
    """Make queries from the likeliest line of random songs.

    No song comes twice until all have come once.

    Args:
        count: How many queries to make.
        style: How to play them. By default, they are played perfectly and in silence.
        db: A `Database` or its path, or several. By default, the built-in tunes and the user's
            own database.
        instruments: Those to use in turn, from "piano", "guitar" and "ocarina".
        seed: The seed for all random choices.

    Yields:
        Each query with its song, ready for `evaluate` or `write_queries`.

    Raises:
        OptionError: If there are no melodies or no instruments.
    """
    songs = [
        (store, song_id)
        for store in map(store_of, databases_to_search(db))
        for song_id in _songs_with_melodies(store)
    ]
    if not songs or not instruments:
        raise OptionError("Making queries needs a database with melodies, and an instrument.")
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(songs))
    for number in range(count):
        store, song_id = songs[order[number % len(songs)]]
        instrument = instruments[number % len(instruments)]
        own_seed = int(rng.integers(2**32))
        with store.reading() as tables:
            song = tables.songs.get(song_id)
            melody = tables.lines.notes(song_id, 0)
        if song and melody:  # unless it has just been removed
            yield replace(make_query(melody, instrument, style, seed=own_seed), song=song)


def _songs_with_melodies(store: Store) -> list[int]:
    with store.reading() as tables:
        return tables.lines.song_ids()
