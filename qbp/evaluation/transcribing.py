"""Scoring transcriptions against known notes. This needs the `eval` extra, for mir_eval."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qbp.errors import AudioError, OptionError, ScoreError
from qbp.evaluation.manifest import read_manifest
from qbp.extras import import_extra
from qbp.notes import Notes
from qbp.scores.reading import score_bytes
from qbp.search.queries import Method, transcribe
from qbp.sources import FilePath
from qbp.tables import read_table

ONSET_WINDOW = 0.075  # s, either way, as published
PITCH_WINDOW = 0.5  # semitones


@dataclass(frozen=True)
class NoteScores:
    """Fractions. An onset is right within 75 ms, and a note if it is also within half a semitone.

    `gross_pitch_error` is the share of true notes over which no such pitch is mainly heard.
    """

    onset_precision: float
    onset_recall: float
    onset_f: float
    note_f: float
    gross_pitch_error: float

    @classmethod
    def mean(cls, scores: Sequence["NoteScores"]) -> "NoteScores":
        """Over recordings."""
        return cls(*np.mean([list(vars(each).values()) for each in scores], axis=0).tolist())


@dataclass(frozen=True)
class NoteEvaluation(NoteScores):
    """The means over `queries` recordings. Those in `errors` count as having no notes."""

    queries: int
    by_instrument: dict[str, NoteScores]
    errors: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        """As `qbp evaluate --json` prints it."""
        return vars(self) | {"by_instrument": {k: vars(v) for k, v in self.by_instrument.items()}}


def note_scores(truth: Notes, heard: Notes) -> NoteScores:
    """Compare one transcription with the truth. Where notes end does not count.

    >>> scores = note_scores(Notes([0, 1], [1, 1], [60, 62]), Notes([0.05, 1], [1, 1], [60, 74]))
    >>> scores.onset_f, scores.note_f, scores.gross_pitch_error
    (1.0, 0.5, 0.5)
    """
    mir_eval = import_extra("mir_eval", "eval", "Scoring notes")
    if not len(truth):
        raise OptionError("There are no true notes to compare with.")
    if not len(heard):
        return NoteScores(0, 0, 0, 0, 1)
    arrays = [
        array
        for notes in (truth, heard)
        for array in (
            notes.onsets.clip(0)[:, None] + [0, 1],
            mir_eval.util.midi_to_hz(notes.pitches),
        )
    ]
    with warnings.catch_warnings(action="ignore"):
        onset_f, *onsets = mir_eval.onset.f_measure(truth.onsets, heard.onsets, ONSET_WINDOW)
        note_f = mir_eval.transcription.precision_recall_f1_overlap(
            *arrays, ONSET_WINDOW, 100 * PITCH_WINDOW, offset_ratio=None
        )[2]
    wrong = []
    for onset, duration, pitch in truth:
        overlaps = np.minimum(heard.ends, onset + duration) - np.maximum(heard.onsets, onset)
        most = overlaps.argmax()
        wrong.append(overlaps[most] <= 0 or abs(heard.pitches[most] - pitch) > PITCH_WINDOW)
    return NoteScores(*map(float, (*onsets, onset_f, note_f, np.mean(wrong))))


def read_notes(path: FilePath) -> Notes:
    """A CSV file with the columns `onset` (s) and `pitch`. Each note lasts until the next."""
    rows = []
    for line, row in read_table(score_bytes(path), str(path), ["onset", "pitch"], []).rows.items():
        try:
            rows.append([float(row[column].replace(",", ".")) for column in ("onset", "pitch")])
        except ValueError:
            raise ScoreError(f"{path}, line {line}, needs two numbers: onset and pitch.") from None
    if not rows:
        raise ScoreError(f"{path} lists no notes.")
    onsets, pitches = np.array(sorted(rows)).T
    return Notes(onsets, np.diff(onsets, append=onsets[-1] + 0.5), pitches)


def evaluate_notes(
    manifest: FilePath, *, instrument: str | None = None, method: Method = "default"
) -> NoteEvaluation:
    """Transcribe each query of a manifest whose answers are files for `read_notes`."""
    groups: dict[str, list[NoteScores]] = {}
    errors = {}
    for trial in read_manifest(manifest):
        truth = read_notes(Path(manifest).parent / trial.answers[0])
        try:
            heard = transcribe(
                trial.query, instrument=instrument or trial.instrument, method=method
            ).notes
        except (AudioError, ScoreError) as error:
            heard, errors[trial.name] = truth[:0], str(error)
        groups.setdefault(trial.instrument, []).append(note_scores(truth, heard))
    every = [scores for group in groups.values() for scores in group]
    means = {name: NoteScores.mean(group) for name, group in sorted(groups.items())}
    return NoteEvaluation(
        **vars(NoteScores.mean(every)), queries=len(every), by_instrument=means, errors=errors
    )
