"""Paying for the first search before anyone is waiting for it."""

import numpy as np

from qbp.audio.recording import Recording
from qbp.database.collection import Database
from qbp.search.identification import search
from qbp.search.queries import Method

_RATE = 16_000


def warm_up(databases: list[Database], method: Method = "default") -> None:
    """Compile or load the kernels, and read the indexes, by searching for a made-up phrase."""
    time = np.arange(_RATE // 4) / _RATE
    hertz = 440 * 2 ** (np.array([0, 4, 2, 7, 5, 9, 7, 12])[:, None] / 12)
    phrase = np.sin(2 * np.pi * hertz * time) * np.exp(-12 * time)
    search(Recording.from_array(phrase.ravel(), _RATE), "", databases, "piano", method, 1)
