"""Databases of generated melodies: seeded random walks over the steps of real ones."""

from pathlib import Path

import numpy as np

import qbp
from benchmarks.data import OUTPUT
from qbp.database.finding import Entry
from qbp.database.importing import store_batch
from qbp.database.packing import pack
from qbp.database.preparing import Choices, PackedSong, Prepared
from qbp.match.index import GAP_SECONDS

NOTES = 150
_BATCH = 1000


def walks(real: qbp.Database, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Pitches and gaps. Each step is a real note's gap and interval, turned back at the edges."""
    index, rng = real._indexes().melodies, np.random.default_rng(seed)
    tunes = np.flatnonzero(index.lines == 0)
    pieces = rng.choice(tunes, (count, NOTES))
    drawn = index.starts[pieces] + (rng.random(pieces.shape) * (index.lengths[pieces] - 1)).astype(
        int
    )
    steps = (index.pitches[drawn + 1].astype(int) - index.pitches[drawn]).clip(-12, 12)
    pitches = np.full((count, NOTES), 67)
    for note in range(1, NOTES):
        step = steps[:, note - 1]
        pitches[:, note] = pitches[:, note - 1] + np.where(
            np.abs(pitches[:, note - 1] + step - 67) > 12, -step, step
        )
    return pitches, GAP_SECONDS[index.gaps[drawn]]


def generated(real: qbp.Database, first: int, last: int) -> qbp.Database:
    """Walks `first` to `last`, stored as an import stores them. An interrupted run goes on."""
    db = qbp.Database(Path(OUTPUT, f"walks-{first}-{last}.qbp"))
    for start in range(first + len(db), last, _BATCH):
        batch = []
        for number, (pitches, gaps) in enumerate(
            zip(*walks(real, min(_BATCH, last - start), start), strict=True), start
        ):
            notes = pack(qbp.Notes(gaps.cumsum() - gaps, gaps, pitches))
            song = PackedSong(f"Walk {number}", "", [(0, 0, 0, "", 96, notes)], [(0, notes)])
            batch.append(Prepared(Entry(f"walk-{number:07}", ""), Choices(), b"", (song,)))
        store_batch(db.path, batch, qbp.ImportReport())
    return db
