"""qbp's Smith-Waterman kernel beside parasail's, on the same sequences and scores.

python -m benchmarks.alignment
"""

from collections.abc import Callable
from typing import NamedTuple
from unittest.mock import patch

import numba
import numpy as np
import parasail

from benchmarks.report import Row, hardware, heading, seconds, table
from qbp.kernels.running import cores
from qbp.match import Scoring, Targets, smith_waterman

LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXY"  # one for each interval from -12 to 12
SCORING = Scoring(match=10, mismatch=9, gap_open=10, gap_extend=9)
GAP_COSTS = 19, 9  # to open and to extend; parasail's opening includes the gap's first symbol
MATRIX = parasail.matrix_create(LETTERS, SCORING.match, -SCORING.mismatch)
QUERY_LENGTHS = 16, 48, 128  # intervals
_APART = 20  # intervals are multiplied by this, so that qbp takes no two of them to be alike
_ROUNDS = 9


class Times(NamedTuple):
    """The seconds that each way takes to score every melody."""

    parasail_one_by_one: float
    parasail_joined: float
    qbp_one_core: float
    qbp_all_cores: float


def spelt(intervals: np.ndarray) -> str:
    """Intervals from -12 to 12 as parasail's letters."""
    codes = intervals.clip(-12, 12) + 12 + ord("A")
    return codes.astype(np.uint8).tobytes().decode()


def parasail_ways(query: str, whole: str) -> dict[str, Callable[[], object]]:
    """Its vectorised ways to score one long sequence. Eight bits cannot hold these scores."""
    profile = parasail.profile_create_16(query, MATRIX)
    return {
        "striped": lambda: parasail.sw_striped_profile_16(profile, whole, *GAP_COSTS),
        "scan": lambda: parasail.sw_scan_profile_16(profile, whole, *GAP_COSTS),
        "striped, swapped": lambda: parasail.sw_striped_16(whole, query, *GAP_COSTS, MATRIX),
    }


def compare(melodies: np.ndarray, length: int) -> Row:
    """Check that the scores agree for a query of `length` intervals, and time each way."""
    query = melodies[7, 20 : 20 + length]
    targets = Targets(list(_APART * melodies))
    sequences = [spelt(melody) for melody in melodies]
    profile = parasail.profile_create_16(spelt(query), MATRIX)
    joined_ways = parasail_ways(spelt(query), "".join(sequences)).values()

    def ours() -> np.ndarray:
        return smith_waterman(_APART * query, targets, SCORING)

    def one_by_one() -> list[int]:
        return [
            parasail.sw_striped_profile_16(profile, sequence, *GAP_COSTS).score
            for sequence in sequences
        ]

    def one_round() -> Times:
        with patch.object(numba.config, "NUMBA_NUM_THREADS", 1):
            on_one_core = seconds(ours)
        return Times(
            parasail_one_by_one=seconds(one_by_one),
            parasail_joined=min(map(seconds, joined_ways)),
            qbp_one_core=on_one_core,
            qbp_all_cores=seconds(ours),
        )

    if ours().tolist() != one_by_one():
        raise SystemExit("The scores differ from parasail's.")
    best = Times(*np.min([one_round() for _ in range(_ROUNDS)], axis=0))
    cells = melodies.size * length
    rates = [f"{cells / time / 1e9:.1f}" for time in best]
    return [length, *rates, f"{best.parasail_joined / best.qbp_one_core:.1f}"]


def main() -> None:
    intervals = np.random.default_rng(0).laplace(0, 2.2, (20_000, 150))
    melodies = np.rint(intervals).clip(-12, 12).astype(int)
    hardware()
    heading("Billions of cells a second, over 20,000 generated melodies of 150 intervals")
    headers = [
        "Intervals in the query",
        "parasail, one by one",
        "parasail, one long sequence",
        "qbp, one core",
        f"qbp, {cores()} cores",
        "qbp / parasail's best, one core",
    ]
    table(headers, (compare(melodies, length) for length in QUERY_LENGTHS))


if __name__ == "__main__":
    main()
