"""The harmony matcher's kernels, against slow and obvious twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbp
from qbp.matchers.harmony import scan
from qbp.matchers.harmony.chords import progression_of
from qbp.matchers.harmony.evidence import evidence_of
from qbp.matchers.harmony.fitting import fit_place
from qbp.matchers.harmony.index import Encoded, HarmonyIndex
from qbp.matchers.harmony.passages import Passage, heard_chords
from qbp.pitch.note_map import HeardNotes
from tests.material import chord_piece


def plain_scan(passage, tables, codes):
    """The best score that ends on each written chord, in each key."""
    evidence = evidence_of(passage)
    gains = np.rint(scan.STEPS_PER_NAT * evidence.gains)
    tolls = np.rint(scan.STEPS_PER_NAT * (scan.TOLL * evidence.best))
    skip = round(scan.STEPS_PER_NAT * scan.SKIP_COST)
    table = np.zeros((len(codes) + 1, len(passage) + 1, 12))
    for j, code in enumerate(codes.tolist()):
        classes = [c for c in range(12) if code >> c & 1]
        for i in range(len(passage)):
            pair = (
                sum(np.roll(gains[i], -c) for c in classes)
                - tolls[i]
                + tables.rhythms[code >> 12, i]
            )
            ways = [table[j, i] + pair, table[j, i + 1] - skip, table[j + 1, i] - tables.skips[i]]
            table[j + 1, i + 1] = np.max(ways, axis=0).clip(0)
    return table[1:].max(axis=1)


@settings(max_examples=15)
@given(
    st.integers(0, 2**32 - 1),
    st.integers(1, 8),
    st.lists(st.integers(1, 150), min_size=1, max_size=2),
)
def test_the_scan_agrees_with_plain_smith_waterman(seed, heard_count, lengths):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0.05, 0.6, heard_count).cumsum()
    passage = Passage(times, np.zeros((heard_count, 64)), rng.random((heard_count, 12)) ** 4)
    progressions = [
        (rng.integers(2**16, size=n) & rng.integers(2**16, size=n)).astype(np.uint16)
        for n in lengths
    ]
    tables = scan.score_tables(passage, evidence_of(passage))
    places = scan.scan(tables, HarmonyIndex.of(Encoded(0, 0, codes) for codes in progressions))
    for number, codes in enumerate(progressions):
        plain = plain_scan(passage, tables, codes)
        own = places.progressions == number
        blocks = range(0, len(codes), scan.BLOCK_CHORDS)
        assert list(places.scores[own]) == [plain[n : n + scan.BLOCK_CHORDS].max() for n in blocks]
        assert list(plain[places.ends[own], places.keys[own]]) == list(places.scores[own])


def test_the_thickest_passage_cannot_overflow():
    pitches = np.tile(np.arange(36, 100), 96)
    notes = qbp.Notes(np.arange(96).repeat(64), np.ones(len(pitches)), pitches)
    passage = heard_chords(HeardNotes.known(notes))
    tables = scan.score_tables(passage, evidence_of(passage))
    assert (
        tables.chords.max(axis=(0, 2)).sum(dtype=int) + tables.rhythms.max(axis=0).sum(dtype=int)
        < 2**15
    )


@pytest.mark.parametrize(
    ("onsets", "sizes"),
    [
        ([0, 0.01, 0.02, 0.5, 0.5], [3, 2]),  # block chords
        ([0, 0.06, 0.12, 0.18, 1, 1.06, 1.12], [4, 3]),  # slow strums
        ([0, 0.06, 0.12, 0.18, 0.24, 0.3, 0.36, 0.42], [1] * 8),  # a run
        ([], []),
    ],
)
def test_strums_are_one_chord_and_runs_are_not(onsets, sizes):
    notes = qbp.Notes(onsets, np.ones(len(onsets)), 50 + np.arange(len(onsets)))
    assert list(np.diff(progression_of(notes).starts)) == sizes


def fitted(played, written):
    passage = heard_chords(HeardNotes.known(played))
    chords = progression_of(written)
    return fit_place(passage, evidence_of(passage), chords, end=len(chords) - 1, key=0)


def test_the_fit_passes_over_a_chord_that_was_left_out():
    piece = chord_piece(1, bars=5)
    fit = fitted(piece[piece.onsets != np.unique(piece.onsets)[9]], piece)
    assert list(fit.heard) == list(range(19))
    assert list(fit.written) == [*range(9), *range(10, 20)]


def test_the_fit_prefers_the_right_rhythm_and_the_right_octaves():
    piece = chord_piece(1, bars=5)
    even = np.unique(piece.onsets, return_inverse=True)[1] * 0.375
    revoiced = piece.pitches + 12 * (np.arange(len(piece)) % 2)
    right = fitted(piece, piece).score
    assert right > fitted(piece, qbp.Notes(even, piece.durations, piece.pitches)).score + 8
    assert right > fitted(piece, qbp.Notes(piece.onsets, piece.durations, revoiced)).score + 8
