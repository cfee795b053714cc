"""Whatever the user passes as a query, to a hearing of it."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union

from numpy.typing import ArrayLike

from qbp.audio.reading import read_query
from qbp.audio.recording import Recording, check_length
from qbp.errors import AudioError, NoTuneError, OptionError
from qbp.instruments import STRUCK, instrument_named
from qbp.notes import Notes
from qbp.results import Transcription
from qbp.scores.lines import choose_lines
from qbp.scores.midi import from_pretty_midi
from qbp.scores.reading import TOLD_WITHIN, is_score, parse_scores, score_bytes
from qbp.scores.song import Score
from qbp.scores.voices import top_line
from qbp.sources import PinnedPath, Source, opened, source_name
from qbp.transcription.hearing import Hearing, hear_classic, hear_default, hear_notes

if TYPE_CHECKING:
    import pretty_midi

Query: TypeAlias = Union[
    Source, ArrayLike, Recording, Notes, Transcription, "pretty_midi.PrettyMIDI"
]
Method: TypeAlias = Literal["default", "classic"]

_METHODS = {"default": hear_default, "classic": hear_classic}
_WRITTEN = replace(STRUCK, name="midi")


def query_name(query: Query) -> str:
    """What results and messages call a query."""
    return query.query if isinstance(query, Transcription) else source_name(query)


def for_a_worker(query: Query) -> Query:
    """The same query, in a form that can be sent to another process."""
    if isinstance(query, str | os.PathLike):
        return PinnedPath(os.fspath(query), os.path.abspath(query))
    return query.read() if hasattr(query, "read") else query


def check_options(instrument: str, method: str) -> None:
    """Refuse either, before any file is read."""
    if method not in _METHODS:
        raise OptionError(f"The method must be default or classic, not {method!r}.")
    instrument_named(instrument)


def load(query: Query, sample_rate: float | None, name: str) -> Recording | Notes:
    """A query's sound, or its one line of notes."""
    content = _read(query, sample_rate, name)
    if isinstance(content, Notes):
        early = content.onsets.min(initial=0)
        content = top_line(Notes(content.onsets - early, content.durations, content.pitches))
        check_length(content.ends.max(initial=0), name)
    return content


def silence(name: str) -> str:
    """What to say of a query that has no sound."""
    return f"{name} holds no sound. Check the microphone and record again."


def hear(content: Recording | Notes, name: str, instrument: str, method: str) -> Hearing:
    """Transcribe what `load` gave. Raises `NoTuneError` if it is silent."""
    known = instrument_named(instrument)
    if isinstance(content, Notes):
        return hear_notes(content, known or _WRITTEN)
    if not content.samples.any():
        raise NoTuneError(silence(name))
    return _METHODS[method](content, known)


def transcribe(
    query: Query,
    *,
    sample_rate: float | None = None,
    instrument: str = "auto",
    method: Method = "default",
) -> Transcription:
    """The notes of the tune in `query`, one at a time. The arguments are those of `identify`.

    >>> import numpy as np
    >>> time = np.arange(16_000) / 16_000
    >>> hertz = np.where(time < 0.5, 440, 660)
    >>> transcribe(np.sin(2 * np.pi * hertz * time), sample_rate=16_000).notes
    <Notes: 2 in 1.0 s, A4 E5>
    """
    check_options(instrument, method)
    name = query_name(query)
    hearing = hear(load(query, sample_rate, name), name, instrument, method)
    return Transcription(name, hearing.instrument.name, hearing.written(), hearing.tuning)


def _read(query: Any, sample_rate: float | None, name: str) -> Recording | Notes:
    if isinstance(query, Recording):
        return Recording.from_array(query.samples, query.sample_rate)
    if isinstance(query, Notes):
        return query
    if isinstance(query, Transcription):
        return query.notes
    if hasattr(query, "instruments") or hasattr(query, "is_drum"):
        return _tune(from_pretty_midi(query))
    if isinstance(query, str | bytes | os.PathLike) or hasattr(query, "read"):
        with opened(query, AudioError) as file:
            if is_score(file.read(TOLD_WITHIN)):
                return _tune(next(iter(parse_scores(score_bytes(file), name))))
            file.seek(0)
            return read_query(file, name)
    if not hasattr(query, "__len__"):
        raise OptionError(
            f"A query is a path, an open file, samples or notes, not {type(query).__name__}."
        )
    if sample_rate is None:
        raise OptionError("Samples need their rate. Pass it as in sample_rate=44100.")
    return Recording.from_array(query, sample_rate)


def _tune(score: Score) -> Notes:
    if lines := choose_lines(score.parts):
        return lines[0].notes
    return Notes.from_rows(note for part in score.parts for note in part.notes)
