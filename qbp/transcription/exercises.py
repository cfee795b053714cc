"""Recognising what people play that is no song: scales, arpeggios, and open strings being tuned.

Some song always has such a passage, and would be named with confidence. The tests here allow for a
few wrong or misheard notes. A *move* is the interval from one note to the next different one.
"""

import numpy as np
from numpy.typing import NDArray

from qbp.notes import Notes
from qbp.transcription.texture import TOGETHER

FEWEST_MOVES = 5
NEARLY_ALL = 0.8  # of the moves or the notes, which must follow the pattern
ALL_BUT_A_FEW = 0.9  # of the notes, which must be in one chord or on open strings
EVEN_SHARE = 0.7  # of the gaps, which must be near the usual one: a player may rest on the keynote
EVEN_RATIO = 1.3  # by which such a gap may differ; more takes "Joy to the World" for a scale
MOST_REPEATS = 0.25  # of the notes that may repeat the one before, as at the top of a scale
SCALE_RUN = 6  # steps in one direction
FINGER_RUN = 4  # steps, if they always turn on the same two notes
ARPEGGIO_RUN = 3  # leaps in one direction
TUNING_GAP = 0.3  # s between notes, at least, when strings are being tuned
TUNING_ERROR = 0.75  # semitones from an open string
STAYING_SHARE = 0.6  # of the notes, which repeat the one before while a string is being tuned

# In semitones above the root: the triads and the sevenths.
_CHORDS = [
    (0, 4, 7),
    (0, 3, 7),
    (0, 4, 8),
    (0, 4, 7, 10),
    (0, 3, 6, 9),
    (0, 4, 7, 11),
    (0, 3, 7, 10),
]
_OPEN_STRINGS = [
    (40, 45, 50, 55, 59, 64),  # guitar
    (38, 45, 50, 55, 59, 64),  # guitar in drop D
    (28, 33, 38, 43),  # bass
    (60, 64, 67, 69),  # ukulele
    (55, 62, 69, 76),  # violin and mandolin
    (48, 55, 62, 69),  # viola
    (36, 43, 50, 57),  # cello
]

Integers = NDArray[np.int64]


def exercise_in(line: Notes, chords: Notes | None = None) -> str | None:
    """What to call the playing, if it is an exercise.

    Args:
        line: The tune, with its pitches as they sounded.
        chords: All the notes, if there is more than one line. Their bass must be an exercise too,
            since a scale over an accompaniment is music.

    >>> scale = Notes(np.arange(8) / 2, np.full(8, 0.5), [60, 62, 64, 65, 67, 69, 71, 72])
    >>> exercise_in(scale)
    'a scale'
    """
    if _is_tuning(line):
        return "tuning up"
    if len(_moves(line)[0]) < (1 - MOST_REPEATS) * len(line):
        return None
    for name, test in (("a scale", _is_scale), ("an arpeggio", _is_arpeggio)):
        if test(line) and (chords is None or test(_bass_line(chords))):
            return name
    return None


def _is_scale(line: Notes) -> bool:
    notes, moves = _moves(line)
    steps = (moves + 6) % 12 - 6  # so that a note heard in another octave is still a step
    if len(steps) < FEWEST_MOVES or not _is_even(notes):
        return False
    is_step = np.abs(steps) <= 3
    if np.mean(np.abs(steps) <= 2) < 0.5:  # a pentatonic scale has two steps of three in five
        return False
    directions = np.sign(steps) * is_step
    turns = notes.pitches[1:-1][directions[1:] * directions[:-1] < 0]
    is_five_finger = len(turns) > 2 and np.ptp(turns[::2]) + np.ptp(turns[1::2]) < 1
    return _share_in_runs(directions, FINGER_RUN if is_five_finger else SCALE_RUN) >= NEARLY_ALL


def _is_arpeggio(line: Notes) -> bool:
    notes, moves = _moves(line)
    if len(moves) < FEWEST_MOVES or not _is_even(notes):
        return False
    classes = np.bincount(np.r_[0, moves.cumsum()] % 12, minlength=12)
    in_one_chord = max(
        classes[(root + np.array(chord)) % 12].sum() for chord in _CHORDS for root in range(12)
    )
    directions = np.sign(moves) * (np.abs(moves) <= 5)
    is_one_chord = in_one_chord >= ALL_BUT_A_FEW * len(notes)
    return bool(is_one_chord and _share_in_runs(directions, ARPEGGIO_RUN) >= NEARLY_ALL)


def _is_tuning(line: Notes) -> bool:
    if len(line) <= FEWEST_MOVES or np.median(np.diff(line.onsets)) < TUNING_GAP:
        return False
    return any(_is_on_open_strings(line, strings) for strings in _OPEN_STRINGS)


def _is_on_open_strings(line: Notes, strings: tuple[int, ...]) -> bool:
    """A tune on those pitches leaps about. A tuner stays on a string, or goes on to the next."""
    errors = np.abs(line.pitches[:, None] - strings)
    is_open = errors.min(axis=1) < TUNING_ERROR
    if is_open.mean() < ALL_BUT_A_FEW:
        return False
    string_changes = np.abs(np.diff(errors.argmin(axis=1)[is_open]))
    if np.count_nonzero(string_changes) < 2:
        return False
    has_whole_tone = min(np.diff(strings)) <= 2  # as a ukulele has, and many a nursery tune
    if has_whole_tone and np.mean(string_changes == 0) < STAYING_SHARE:
        return False
    return bool(np.mean(string_changes <= 1) >= NEARLY_ALL)


def _moves(line: Notes) -> tuple[Notes, Integers]:
    """The line without repeated notes, and its moves in whole semitones."""
    changed = np.abs(np.diff(line.pitches, prepend=np.inf)) >= 0.5
    notes = line[changed]
    return notes, np.rint(np.diff(notes.pitches)).astype(np.int64)


def _is_even(notes: Notes) -> bool:
    gaps = np.maximum(np.diff(notes.onsets), 1e-3)
    near_usual = np.abs(np.log(gaps / np.median(gaps))) < np.log(EVEN_RATIO)
    return bool(near_usual.mean() >= EVEN_SHARE)


def _share_in_runs(directions: Integers, shortest: int) -> float:
    """The share of the moves that lie in long runs of 1 or of -1.

    The take may have begun or ended in the middle of a run, so those at its ends need not be long,
    provided that some run is.
    """
    starts = np.flatnonzero(np.diff(directions, prepend=2))
    lengths = np.diff(starts, append=len(directions))
    is_long = (lengths >= shortest) & (directions[starts] != 0)
    if is_long.any():
        is_long[[0, -1]] = directions[starts[[0, -1]]] != 0
    return float(lengths[is_long].sum() / len(directions))


def _bass_line(notes: Notes) -> Notes:
    """The lowest note of each chord."""
    starts = np.flatnonzero(np.diff(notes.onsets, prepend=-np.inf) >= TOGETHER)
    lowest = np.minimum.reduceat(notes.pitches, starts)
    return Notes(notes.onsets[starts], notes.durations[starts], lowest)
