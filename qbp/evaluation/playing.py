"""Turning a melody into the notes of a test query, as a person might play them.

Each function takes notes and returns new ones. Times are in seconds, and pitches are MIDI numbers.
"""

import numpy as np
from numpy.random import Generator

from qbp.notes import Note, Notes

LEAD_IN = 0.3  # s before the first note
_RING_ON = 0.3  # s for which the last note may sound past the end of an excerpt
_LONGEST_REST = 3.0  # s; a longer one is an instrumental break, which nobody would play through
_SHORTFALL_DIVISOR = 5  # an excerpt's notes may stop short by up to a fifth of its length

_ROUNDING_MARGIN = 1e-9  # so that rounding cannot put off a mistake that is exactly due
_KINDS_OF_MISTAKE = 4

_TEMPO_LOG_RANGE = 0.22  # either way, which is from 0.8 to 1.25 times the written tempo
_DRIFT_SECONDS = 2.0  # how long the tempo stays the same
_DRIFT_LOG_DEVIATION = 0.08
_ONSET_DEVIATION = 0.015  # s
_SHORTEST_HOLD = 0.85  # the share of its length for which a note is held
_MOST_MISTUNING = 0.4  # semitones, either way


def excerpt(melody: Notes, seconds: float, rng: Generator) -> Notes:
    """Cut about `seconds` from a melody, from a random note on.

    The excerpt has no long rest in it if that can be had. A melody that is too short is taken from
    its start. The first note is moved to `LEAD_IN`.
    """
    # For an excerpt that begins at each note, these say where it ends and whether it will do.
    last_notes = np.searchsorted(melody.onsets, melody.onsets + seconds) - 1
    shortfall = min(_LONGEST_REST, seconds / _SHORTFALL_DIVISOR)
    is_full = melody.onsets + seconds <= melody.ends[last_notes] + shortfall
    rests = melody.onsets[1:] - melody.ends[:-1]
    breaks_before = np.r_[0, np.cumsum(rests > _LONGEST_REST)]
    is_unbroken = breaks_before[last_notes] == breaks_before

    choices = np.flatnonzero(is_full & is_unbroken)
    if not len(choices):
        choices = np.flatnonzero(is_full)
    first = int(rng.choice(choices)) if len(choices) else 0

    cut = melody[first : last_notes[first] + 1]
    onsets = cut.onsets - cut.onsets[0]
    durations = np.minimum(cut.durations, seconds + _RING_ON - onsets)
    return Notes(onsets + LEAD_IN, durations, cut.pitches)


def distort(notes: Notes, share: float = 1 / 6) -> Notes:
    """Make mistakes in an evenly spaced `share` of the notes.

    The wrong notes are in turn deleted, raised a semitone, lowered a semitone, or followed by an
    extra note. The default, every sixth note, is how the classic method was tested when it was
    published.

    >>> distort(Notes(range(4), [1] * 4, [60] * 4), share=1)
    <Notes: 4 in 4.0 s, C#4 B3 C4 D4>
    """
    played = []
    mistakes = 0
    for count, note in enumerate(notes, 1):
        mistakes_due = count * share + _ROUNDING_MARGIN
        if mistakes_due < mistakes + 1:
            played.append(note)
        else:
            played += _mistake(note, kind=mistakes % _KINDS_OF_MISTAKE)
            mistakes += 1
    return Notes.from_rows(played)


def _mistake(note: Note, kind: int) -> list[Note]:
    """The notes that are played in place of `note`."""
    if kind == 0:
        return []
    if kind == 1:
        return [note._replace(pitch=note.pitch + 1)]
    if kind == 2:
        return [note._replace(pitch=note.pitch - 1)]
    # The extra note is a tone higher, and takes the second half of the time.
    half = note.duration / 2
    return [note._replace(duration=half), Note(note.onset + half, half, note.pitch + 2)]


def humanise(notes: Notes, rng: Generator) -> Notes:
    """Loosen the timing.

    The notes go at 0.8 to 1.25 times their tempo, which drifts by about 8%. Each onset is about
    15 ms off, and each note is released a little early.
    """
    # Written time is mapped to played time by straight lines between evenly spaced points.
    written_times = np.arange(0, notes.ends.max(initial=0) + 2 * _DRIFT_SECONDS, _DRIFT_SECONDS)
    log_stretch = rng.uniform(-_TEMPO_LOG_RANGE, _TEMPO_LOG_RANGE)
    log_drifts = rng.normal(0, _DRIFT_LOG_DEVIATION, len(written_times) - 1)
    stretches = np.exp(log_stretch + log_drifts)
    played_times = np.r_[0, np.cumsum(_DRIFT_SECONDS * stretches)]
    onsets = np.interp(notes.onsets, written_times, played_times)
    ends = np.interp(notes.ends, written_times, played_times)

    # An onset moves at most a third of the way to a neighbour, so the notes keep their order.
    gaps_before = np.diff(onsets, prepend=0)
    gaps_after = np.diff(onsets, append=np.inf)
    leeway = np.minimum(gaps_before, gaps_after) / 3
    errors = np.clip(rng.normal(0, _ONSET_DEVIATION, len(notes)), -leeway, leeway)
    holds = rng.uniform(_SHORTEST_HOLD, 1, len(notes))
    return Notes(onsets - errors, (ends - onsets) * holds, notes.pitches)


def into_range(notes: Notes, centre: float, rng: Generator | None = None) -> Notes:
    """Move the notes by whole octaves, so that their median pitch is near `centre`.

    With `rng`, they are first moved into another key and put a little out of tune.
    """
    pitches = notes.pitches
    if rng:
        semitones = rng.integers(1, 12)
        mistuning = rng.uniform(-_MOST_MISTUNING, _MOST_MISTUNING)
        pitches = pitches + semitones + mistuning
    median = np.median(pitches) if len(pitches) else centre
    octaves = np.rint((centre - median) / 12)
    return Notes(notes.onsets, notes.durations, pitches + 12 * octaves)
