"""Paying for the first search before anyone is waiting for it."""

import numpy as np

from qbp.audio.recording import Recording
from qbp.database.collection import Database
from qbp.instruments import STRUCK
from qbp.match.cascade import finalists
from qbp.match.confidence import confidences
from qbp.match.index import MelodyIndex
from qbp.notes import Notes
from qbp.search.identification import search
from qbp.search.passages import passages
from qbp.search.queries import Method
from qbp.transcription.hearing import hear_notes

_RATE = 16_000


def warm_up(databases: list[Database], method: Method = "default") -> None:
    """Compile or load the kernels, and read the indexes, by searching for a made-up phrase."""
    time = np.arange(_RATE // 4) / _RATE
    hertz = 440 * 2 ** (np.array([0, 4, 2, 7, 5, 9, 7, 12])[:, None] / 12)
    phrase = np.sin(2 * np.pi * hertz * time) * np.exp(-12 * time)
    search(Recording.from_array(phrase.ravel(), _RATE), "", databases, "piano", method, 1)


def compile_matchers() -> None:
    """Compile the kernels that match melodies and recordings, with no database."""
    from qbp.fingerprint import LandmarkIndex, locate, spectral_peaks

    notes = Notes(np.arange(12) / 2, np.full(12, 0.5), 60 + np.arange(12) % 5)
    index = MelodyIndex.build((song, 0, notes) for song in range(40))
    for passage in passages(hear_notes(notes, STRUCK)):
        confidences(finalists(passage, [index], 1).placings, len(index), sung=False)

    noise = np.random.default_rng(0).normal(size=2 * _RATE).astype(np.float32)
    locate(noise, _RATE, [LandmarkIndex.build([spectral_peaks(noise, _RATE)])])
