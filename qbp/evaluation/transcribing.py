"""Scoring transcriptions against the true notes. This needs the `eval` extra, for mir_eval.

*Precision* is the share of the notes that were heard that are right, and *recall* is the share of
the true notes that were heard. The *F-measure* is their harmonic mean. Times are in seconds, and
pitches are MIDI numbers.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbp.errors import AudioError, OptionError, ScoreError
from qbp.evaluation.manifest import read_manifest
from qbp.extras import import_extra
from qbp.notes import Notes
from qbp.scores.reading import score_bytes
from qbp.search.queries import Method, transcribe
from qbp.sources import FilePath
from qbp.tables import read_table

ONSET_WINDOW = 0.075  # s either way, as in the published evaluation of the classic method
PITCH_WINDOW = 0.5  # semitones either way
_CENTS_PER_SEMITONE = 100
_LAST_NOTE_SECONDS = 0.5  # for a table of notes, which gives no durations


@dataclass(frozen=True)
class NoteScores:
    """How well a recording was transcribed. Each score is from 0 to 1.

    An onset is right if it is within 75 ms of a true one. A note is right if its pitch is also
    within half a semitone.

    Attributes:
        onset_precision: The share of the onsets that were heard that are right.
        onset_recall: The share of the true onsets that were heard.
        onset_f: The F-measure of the onsets, which is the harmonic mean of those two.
        note_f: The F-measure of the notes.
        gross_pitch_error: The share of the true notes during which the note that was mainly heard
            is over half a semitone out, or nothing was heard. Lower is better.
    """

    onset_precision: float
    onset_recall: float
    onset_f: float
    note_f: float
    gross_pitch_error: float

    @classmethod
    def mean(cls, scores: Sequence["NoteScores"]) -> "NoteScores":
        """Average each score over several recordings.

        Args:
            scores: The scores of each recording. All count alike, whatever their length.
        """
        table = [list(vars(each).values()) for each in scores]
        return cls(*np.mean(table, axis=0).tolist())


@dataclass(frozen=True)
class NoteEvaluation(NoteScores):
    """The result of `evaluate_notes`: the mean of each of the `NoteScores` over all the queries.

    Attributes:
        queries: The number of queries.
        by_instrument: The means for each instrument that the manifest lists.
        errors: The message for each query that could not be transcribed, by the query's name.
            Such a query is scored as if no notes were heard.
    """

    queries: int
    by_instrument: dict[str, NoteScores]
    errors: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes by name, as `qbp evaluate --json` prints them."""
        by_instrument = {name: vars(scores) for name, scores in self.by_instrument.items()}
        return vars(self) | {"by_instrument": by_instrument}


def note_scores(truth: Notes, heard: Notes) -> NoteScores:
    """Compare one transcription with the true notes. This needs the `eval` extra.

    An onset or a note is right or wrong whatever its duration.

    Args:
        truth: The notes that were played.
        heard: The notes that were transcribed, on the same clock.

    Returns:
        The scores of the onsets and the pitches.

    Raises:
        OptionError: If there are no true notes.

    Examples:
        >>> truth = Notes([0, 1], [1, 1], [60, 62])
        >>> scores = note_scores(truth, Notes([0.05, 1], [1, 1], [60, 74]))
        >>> scores.onset_f, scores.note_f, scores.gross_pitch_error
        (1.0, 0.5, 0.5)
    """
    mir_eval = import_extra("mir_eval", "eval", "Scoring notes")
    if not len(truth):
        raise OptionError("There are no true notes to compare with.")
    if not len(heard):
        return NoteScores(
            onset_precision=0, onset_recall=0, onset_f=0, note_f=0, gross_pitch_error=1
        )

    with warnings.catch_warnings(action="ignore"):
        onset_f, onset_precision, onset_recall = mir_eval.onset.f_measure(
            truth.onsets, heard.onsets, ONSET_WINDOW
        )
        _precision, _recall, note_f, _overlap = mir_eval.transcription.precision_recall_f1_overlap(
            ref_intervals=_nominal_intervals(truth),
            ref_pitches=mir_eval.util.midi_to_hz(truth.pitches),
            est_intervals=_nominal_intervals(heard),
            est_pitches=mir_eval.util.midi_to_hz(heard.pitches),
            onset_tolerance=ONSET_WINDOW,
            pitch_tolerance=_CENTS_PER_SEMITONE * PITCH_WINDOW,
            offset_ratio=None,
        )
    return NoteScores(
        onset_precision=float(onset_precision),
        onset_recall=float(onset_recall),
        onset_f=float(onset_f),
        note_f=float(note_f),
        gross_pitch_error=_gross_pitch_error(truth, heard),
    )


def _nominal_intervals(notes: Notes) -> NDArray[np.float64]:
    """Starts and ends, shaped (notes, 2). mir_eval needs valid ends even when it ignores them."""
    starts = notes.onsets.clip(0)
    return np.column_stack([starts, starts + 1])


def _gross_pitch_error(truth: Notes, heard: Notes) -> float:
    """The share of true notes for which the heard note that overlaps most is wrong or missing."""
    wrong = 0
    for onset, duration, pitch in truth:
        overlaps = np.minimum(heard.ends, onset + duration) - np.maximum(heard.onsets, onset)
        main = overlaps.argmax()
        if overlaps[main] <= 0 or abs(heard.pitches[main] - pitch) > PITCH_WINDOW:
            wrong += 1
    return wrong / len(truth)


def read_notes(path: FilePath) -> Notes:
    """Read the true notes of a recording from a CSV file.

    Args:
        path: A table with the columns `onset`, in seconds, and `pitch`, as a MIDI number. A decimal
            comma is read as a point.

    Returns:
        The notes. Each lasts until the next begins, and the last lasts half a second.

    Raises:
        ScoreError: If the file cannot be read, has no rows, or has a row without two numbers.
    """
    table = read_table(score_bytes(path), str(path), ["onset", "pitch"], [])
    rows = []
    for line, row in table.rows.items():
        try:
            onset = float(row["onset"].replace(",", "."))
            pitch = float(row["pitch"].replace(",", "."))
        except ValueError:
            raise ScoreError(f"{path}, line {line}, needs two numbers: onset and pitch.") from None
        rows.append((onset, pitch))
    if not rows:
        raise ScoreError(f"{path} lists no notes.")
    onsets, pitches = np.array(sorted(rows)).T
    durations = np.diff(onsets, append=onsets[-1] + _LAST_NOTE_SECONDS)
    return Notes(onsets, durations, pitches)


def evaluate_notes(
    manifest: FilePath, *, instrument: str | None = None, method: Method = "default"
) -> NoteEvaluation:
    """Transcribe each query of a manifest, and score it against its true notes.

    This needs the `eval` extra.

    Args:
        manifest: A manifest in which each answer is the path of a file for `read_notes`, relative
            to the manifest.
        instrument: The instrument to assume for every query. By default, each has the one that the
            manifest lists.
        method: "default" or "classic", as for `qbp.transcribe`.

    Returns:
        The mean scores, over all the queries and for each instrument.

    Raises:
        ScoreError: If the manifest or a file of true notes cannot be read. A query that cannot be
            read is listed in the result's `errors` instead.
    """
    scores_by_instrument: dict[str, list[NoteScores]] = {}
    errors = {}
    for trial in read_manifest(manifest):
        truth = read_notes(Path(manifest).parent / trial.answers[0])
        assumed = instrument or trial.instrument
        try:
            heard = transcribe(trial.query, instrument=assumed, method=method).notes
        except (AudioError, ScoreError) as error:
            heard = Notes([], [], [])
            errors[trial.name] = str(error)
        scores_by_instrument.setdefault(trial.instrument, []).append(note_scores(truth, heard))

    all_scores = [scores for group in scores_by_instrument.values() for scores in group]
    overall = NoteScores.mean(all_scores)
    means = {name: NoteScores.mean(group) for name, group in sorted(scores_by_instrument.items())}
    return NoteEvaluation(
        **vars(overall), queries=len(all_scores), by_instrument=means, errors=errors
    )
