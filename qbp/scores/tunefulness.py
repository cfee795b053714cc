"""How likely each part of an arrangement is to carry the tune, from its notes and its sound.

A *feature* is one number that describes a part or its top line. A part's *tunefulness* is a
weighted sum of its features. Names and lyrics are not used. Times are in seconds, and pitches are
MIDI numbers.

`training/fit_tunefulness.py` writes the weights, in the order of the fields of `LineFeatures` and
then of `ContextFeatures`. Run it again after changing any feature or any number in this module.
Several features come in pairs, one for each side of a typical value, so that a weighted sum can
prefer the middle.
"""

import json
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qbp.kernels.compiling import kernel
from qbp.notes import Notes
from qbp.scores.song import Part

WEIGHTS_FILE = Path(__file__).with_name("tunefulness.json")

# Intervals, in semitones.
_OCTAVE = 12
_WIDEST_STEP = 2
_WIDEST_SMALL_LEAP = 7
# A pattern is three intervals in a row, each limited to an octave up or down.
_INTERVAL_KINDS = 2 * _OCTAVE + 1
_PATTERN_KINDS = _INTERVAL_KINDS**3

# A gap is the time from one onset to the next.
_SHORTEST_GAP = 0.01  # s, which keeps ratios of gaps finite
_LONGEST_GAP = 2  # s; a longer one says nothing more about the pace
_RHYTHM_CHANGE = 0.25  # the log of a ratio of gaps that is more than loose timing
_SHORTEST_BREATH = 0.3  # s of silence
_LONGEST_BREATH = 4  # s of gap, beyond which the part has dropped out
_LONGEST_NOTE = 1  # s that one note may add to the time for which a line sounds
_LATEST_ENTRY = 15  # s; all later entries count alike

# The values of a typical tune, from which features are measured.
_TYPICAL_LOW_PITCH = 64
_TYPICAL_HIGH_PITCH = 72
_TYPICAL_SPREAD = 4.5  # semitones, with the floor added
_TYPICAL_GAP = 0.35  # s
_TYPICAL_PATTERNS = 80
_TYPICAL_NOTES = 300

# These are added before taking logs, so that zero stays finite.
_SPREAD_FLOOR = 0.5  # semitones
_VELOCITY_FLOOR = 10

# General MIDI programs, from 0.
_BASSES = frozenset(range(32, 40))
_PIANOS_AND_GUITARS = frozenset([*range(0, 8), *range(24, 32)])
_PADS_AND_EFFECTS = frozenset([*range(44, 52), *range(88, 104), *range(115, 128)])


class LineFeatures(NamedTuple):
    """The features of a line on its own. Shares are of its intervals, from 0 to 1."""

    variety: float  # the share that end a pattern which has not come before
    repeats: float  # the share that stay on one pitch
    steps: float  # the share of a semitone or a tone
    leaps: float  # the share that are wider than a fifth
    rhythm_changes: float  # the share whose gap differs from the one before
    breaths: float  # the share with a short rest in them
    legato: float  # the mean share of a gap that its note fills
    low: float  # octaves by which the mean pitch is under a typical tune's, as a negative number
    high: float  # octaves by which it is over
    odd_spread: float  # the size of the log of the pitches' deviation over a typical one
    fast: float  # the mean log of a gap over a typical one, if that is negative
    slow: float  # the same, if it is positive
    patterns: float  # the log of the number of different patterns over a typical number


class ContextFeatures(NamedTuple):
    """The features of a line within its part and its arrangement."""

    top_line_share: float  # the share of the part's notes that are in the line
    short: float  # the log of the number of notes over a typical number, if that is negative
    long: float  # the same, if it is positive
    presence_root: float  # the square root of the share of the song for which the line sounds
    presence_squared: float  # the square of that share
    loudness: float  # the log of the part's velocity over the loudest part's
    late_entry: float  # from 0 for a line that opens the song, to 1
    is_bass: bool
    is_piano_or_guitar: bool
    is_pad_or_effect: bool


VARIETY_COLUMN = LineFeatures._fields.index("variety")


def part_features(parts: Sequence[Part], lines: Sequence[Notes]) -> NDArray[np.float64]:
    """Describe each part of one arrangement.

    Args:
        parts: The parts to compare with one another.
        lines: The top line of each, with at least five notes.

    Returns:
        Each part's `LineFeatures` and then its `ContextFeatures`, shaped (parts, 23).
    """
    loudest = max(part.velocity for part in parts) + _VELOCITY_FLOOR
    song_seconds = max(line.onsets[-1] + line.durations[-1] for line in lines) + 1
    rows = []
    for part, line in zip(parts, lines, strict=True):
        features, sounding_seconds = _measure_line(line.onsets, line.durations, line.pitches)
        presence = sounding_seconds / song_seconds
        note_count = len(line)
        log_length = math.log(note_count / _TYPICAL_NOTES)
        context = ContextFeatures(
            top_line_share=note_count / len(part.notes),
            short=min(log_length, 0.0),
            long=max(log_length, 0.0),
            presence_root=math.sqrt(presence),
            presence_squared=presence**2,
            loudness=math.log((part.velocity + _VELOCITY_FLOOR) / loudest),
            late_entry=min(line.onsets[0], _LATEST_ENTRY) / _LATEST_ENTRY,
            is_bass=part.program in _BASSES,
            is_piano_or_guitar=part.program in _PIANOS_AND_GUITARS,
            is_pad_or_effect=part.program in _PADS_AND_EFFECTS,
        )
        rows.append(features + context)
    return np.array(rows, np.float64)


traits = part_features  # the name by which the training script imports it


def tunefulness(features: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each part's log-odds of being the tune against the likeliest part, which so gets 0.

    Args:
        features: The result of `part_features`, shaped (parts, 23).
    """
    scores = features @ _weights()
    return scores - scores.max()


@cache
def _weights() -> NDArray[np.float64]:
    return np.array(json.loads(WEIGHTS_FILE.read_text()))


@kernel
def _measure_line(
    onsets: NDArray[np.float64], durations: NDArray[np.float64], pitches: NDArray[np.float64]
) -> tuple[LineFeatures, float]:
    """A line's features, and the seconds for which it sounds. Each array is shaped (notes,)."""
    intervals = len(onsets) - 1
    seen = np.zeros(_PATTERN_KINDS, np.bool_)
    pattern = 0
    new_patterns = repeats = steps = leaps = rhythm_changes = breaths = 0
    legato = mean_pitch = mean_squared_pitch = mean_log_gap = 0.0
    previous_gap = 0.0
    for note in range(intervals):
        interval = pitches[note + 1] - pitches[note]
        repeats += interval == 0
        steps += 0 < abs(interval) <= _WIDEST_STEP
        leaps += abs(interval) > _WIDEST_SMALL_LEAP

        # A pattern is a number of three digits. The remainder drops the oldest interval's digit.
        digit = int(min(max(interval, -_OCTAVE), _OCTAVE)) + _OCTAVE
        pattern = (pattern * _INTERVAL_KINDS + digit) % _PATTERN_KINDS
        new_patterns += not seen[pattern]
        seen[pattern] = True

        gap = max(onsets[note + 1] - onsets[note], _SHORTEST_GAP)
        if note > 0:
            rhythm_changes += abs(np.log(gap / previous_gap)) > _RHYTHM_CHANGE
        previous_gap = gap
        breaths += gap - durations[note] > _SHORTEST_BREATH and gap < _LONGEST_BREATH
        legato += min(durations[note] / gap, 1)
        mean_log_gap += np.log(min(gap, _LONGEST_GAP) / _TYPICAL_GAP) / intervals

        mean_pitch += pitches[note] / intervals
        mean_squared_pitch += pitches[note] ** 2 / intervals

    sounding_seconds = 0.0
    for duration in durations:
        sounding_seconds += min(duration, _LONGEST_NOTE)

    variety = new_patterns / intervals
    spread = np.sqrt(max(mean_squared_pitch - mean_pitch**2, 0))
    features = LineFeatures(
        variety=variety,
        repeats=repeats / intervals,
        steps=steps / intervals,
        leaps=leaps / intervals,
        rhythm_changes=rhythm_changes / intervals,
        breaths=breaths / intervals,
        legato=legato / intervals,
        low=min(mean_pitch - _TYPICAL_LOW_PITCH, 0) / _OCTAVE,
        high=max(mean_pitch - _TYPICAL_HIGH_PITCH, 0) / _OCTAVE,
        odd_spread=abs(np.log((spread + _SPREAD_FLOOR) / _TYPICAL_SPREAD)),
        fast=min(mean_log_gap, 0),
        slow=max(mean_log_gap, 0),
        patterns=np.log(variety * intervals / _TYPICAL_PATTERNS),
    )
    return features, sounding_seconds
