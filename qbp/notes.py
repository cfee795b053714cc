"""Notes, in seconds and MIDI numbers (60 is middle C)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qbp.errors import OptionError

if TYPE_CHECKING:
    import pretty_midi

_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")


class Note(NamedTuple):
    """One note."""

    onset: float
    duration: float
    pitch: float


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Notes:
    """Notes in order of onset, as three arrays of one length. It reads like a list of `Note`.

    >>> notes = Notes([0.0, 0.5], [0.5, 1.0], [60, 67])
    >>> notes
    <Notes: 2 in 1.5 s, C4 G4>
    >>> notes[1]
    Note(onset=0.5, duration=1.0, pitch=67.0)
    """

    onsets: NDArray[np.float64]
    durations: NDArray[np.float64]
    pitches: NDArray[np.float64]

    def __init__(self, onsets: ArrayLike, durations: ArrayLike, pitches: ArrayLike) -> None:
        try:
            table = np.array([onsets, durations, pitches], dtype=np.float64)
        except (TypeError, ValueError):
            table = np.zeros(0)
        if table.ndim != 2 or not np.isfinite(table).all():
            raise OptionError("Notes need a finite onset, duration and pitch each.")
        self._hold(table.take(table[0].argsort(kind="stable"), axis=1))

    def _hold(self, table: NDArray[np.float64]) -> "Notes":
        table.flags.writeable = False
        vars(self).update(onsets=table[0], durations=table[1], pitches=table[2])
        return self

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[float, float, float]]) -> "Notes":
        """From (onset, duration, pitch) rows, in any order."""
        columns = list(zip(*rows, strict=True)) or [(), (), ()]
        return cls(*columns)

    @property
    def ends(self) -> NDArray[np.float64]:
        """When each note stops."""
        return self.onsets + self.durations

    def to_pretty_midi(self, *, program: int = 0) -> "pretty_midi.PrettyMIDI":
        """As one track of a General MIDI `program`. Its `write(path)` saves a MIDI file."""
        import pretty_midi

        track = pretty_midi.Instrument(program)
        for onset, duration, pitch in self:
            number = min(max(round(pitch), 0), 127)
            track.notes.append(pretty_midi.Note(96, number, max(onset, 0), onset + duration))
        midi = pretty_midi.PrettyMIDI(resolution=480)
        midi.instruments.append(track)
        return midi

    def __len__(self) -> int:
        return len(self.onsets)

    def __iter__(self) -> Iterator[Note]:
        return map(Note, self.onsets.tolist(), self.durations.tolist(), self.pitches.tolist())

    @overload
    def __getitem__(self, which: int) -> Note: ...
    @overload
    def __getitem__(self, which: slice | NDArray[Any]) -> "Notes": ...
    def __getitem__(self, which: int | slice | NDArray[Any]) -> "Note | Notes":
        picked = self.onsets[which], self.durations[which], self.pitches[which]
        return Notes(*picked) if np.ndim(picked[0]) else Note(*map(float, picked))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notes) and list(self) == list(other)

    def __repr__(self) -> str:
        names = " ".join(map(pitch_name, self.pitches[:8])) + (" ..." if len(self) > 8 else "")
        return f"<Notes: {len(self)} in {self.ends.max(initial=0):.1f} s, {names or 'empty'}>"


def sorted_notes(table: NDArray[np.float64]) -> Notes:
    """Unchecked and uncopied, from three finite rows that are already in order of onset."""
    return Notes.__new__(Notes)._hold(table)


def pitch_name(pitch: float) -> str:
    """The nearest note's name.

    >>> pitch_name(69)
    'A4'
    """
    octave, step = divmod(round(pitch), 12)
    return f"{_NAMES[step]}{octave - 1}"
