"""qbp's Smith-Waterman kernel beside parasail's, on the same sequences and scores.

python -m benchmarks.alignment
"""

from collections.abc import Callable
from unittest.mock import patch

import numba
import numpy as np
import parasail

from benchmarks.report import hardware, heading, seconds, table
from qbp.kernels.running import cores
from qbp.match import Scoring, Targets, smith_waterman

LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXY"
SCORING = Scoring(match=10, mismatch=9, gap_open=10, gap_extend=9)
GAPS = 19, 9  # parasail's opening cost includes the gap's first symbol
MATRIX = parasail.matrix_create(LETTERS, SCORING.match, -SCORING.mismatch)


def spelt(steps: np.ndarray) -> str:
    """Intervals from -12 to 12 as parasail's letters."""
    return (steps.clip(-12, 12) + 12 + ord("A")).astype(np.uint8).tobytes().decode()


def parasail_ways(query: str, whole: str) -> dict[str, Callable[[], object]]:
    """Its vectorised ways to score one long sequence. Eight bits cannot hold these scores."""
    profile = parasail.profile_create_16(query, MATRIX)
    return {
        "striped": lambda: parasail.sw_striped_profile_16(profile, whole, *GAPS),
        "scan": lambda: parasail.sw_scan_profile_16(profile, whole, *GAPS),
        "striped, swapped": lambda: parasail.sw_striped_16(whole, query, *GAPS, MATRIX),
    }


def compare(melodies: np.ndarray, length: int) -> list[object]:
    query, words = melodies[7, 20 : 20 + length], [spelt(melody) for melody in melodies]
    targets, profile = (
        Targets(list(20 * melodies)),
        parasail.profile_create_16(spelt(query), MATRIX),
    )

    def ours() -> np.ndarray:
        return smith_waterman(20 * query, targets, SCORING)

    def one_by_one() -> list[int]:
        return [parasail.sw_striped_profile_16(profile, word, *GAPS).score for word in words]

    if ours().tolist() != one_by_one():
        raise SystemExit("The scores differ from parasail's.")
    ways = parasail_ways(spelt(query), "".join(words)).values()

    def once() -> list[float]:
        with patch.object(numba.config, "NUMBA_NUM_THREADS", 1):
            alone = seconds(ours)
        return [seconds(one_by_one), min(map(seconds, ways)), alone, seconds(ours)]

    times = _, best, one_core, _ = np.min([once() for _ in range(9)], axis=0)
    rates = (f"{melodies.size * length / time / 1e9:.1f}" for time in times)
    return [length, *rates, f"{best / one_core:.1f}"]


def main() -> None:
    melodies = np.rint(np.random.default_rng(0).laplace(0, 2.2, (20_000, 150))).clip(-12, 12)
    hardware()
    heading("Billions of cells a second, over 20,000 generated melodies of 150 intervals")
    headers = ["Query", "parasail, one by one", "parasail, one long sequence", "qbp, one core"]
    table(
        [*headers, f"qbp, {cores()} cores", "qbp / parasail's best, one core"],
        (compare(melodies.astype(int), length) for length in (16, 48, 128)),
    )


if __name__ == "__main__":
    main()
