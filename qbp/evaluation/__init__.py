"""Measuring melody search, and making queries to measure it with."""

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
