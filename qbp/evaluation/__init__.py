"""Measuring how well qbp searches and transcribes, and making queries to measure it with.

A *query* is a few bars that someone played. A *trial* is a query with its right answers, and a
*manifest* is a CSV file that lists trials. `evaluate` scores searches by the rank of the right
song, and `evaluate_notes` scores transcriptions against the true notes.
"""

from qbp.evaluation.making import MadeQuery, Style, make_queries, make_query
from qbp.evaluation.manifest import Trial, read_manifest, write_queries
from qbp.evaluation.ranking import RankScores, rank_of, rank_scores
from qbp.evaluation.searching import Evaluation, Outcome, evaluate
from qbp.evaluation.synthesis import synthesise
from qbp.evaluation.transcribing import (
    NoteEvaluation,
    NoteScores,
    evaluate_notes,
    note_scores,
    read_notes,
)

__all__ = [
    "Evaluation",
    "MadeQuery",
    "NoteEvaluation",
    "NoteScores",
    "Outcome",
    "RankScores",
    "Style",
    "Trial",
    "evaluate",
    "evaluate_notes",
    "make_queries",
    "make_query",
    "note_scores",
    "rank_of",
    "rank_scores",
    "read_manifest",
    "read_notes",
    "synthesise",
    "write_queries",
]
