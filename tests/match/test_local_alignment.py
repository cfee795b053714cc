import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qbp
from qbp.match import Scoring, Targets, smith_waterman


def plain_smith_waterman(query, target, scoring):
    """The published recurrence, which tries every length of gap."""
    table = np.zeros((len(query) + 1, len(target) + 1), int)
    for i, a in enumerate(query, 1):
        for j, b in enumerate(target, 1):
            pair = max(scoring.match - abs(a - b), -scoring.mismatch)
            gaps = [(table[i - k, j], k) for k in range(1, i + 1)]
            gaps += [(table[i, j - k], k) for k in range(1, j + 1)]
            gapped = max(score - scoring.gap_open - k * scoring.gap_extend for score, k in gaps)
            table[i, j] = max(0, table[i - 1, j - 1] + pair, gapped)
    return table.max()


sequences = st.lists(st.sampled_from([-4000, -20, 0, 3, 7, 20, 40, 4000]), max_size=14)
scorings = st.builds(Scoring, st.integers(1, 30), *[st.integers(0, 12)] * 3)


@given(sequences, st.lists(sequences, max_size=6), scorings)
def test_the_kernel_agrees_with_its_twin(query, targets, scoring):
    expected = [plain_smith_waterman(query, target, scoring) for target in targets]
    assert smith_waterman(query, Targets(targets), scoring).tolist() == expected


def test_many_blocks_on_many_threads_keep_their_order():
    rng = np.random.default_rng(0)
    kinds = [rng.integers(0, 4, length) * 20 for length in (3, 9, 14, 22, 30)]
    which, query = rng.integers(5, size=30_000), rng.integers(0, 4, 25) * 20
    scoring = Scoring(10, 9, 10, 9)
    expected = np.array([plain_smith_waterman(query, kind, scoring) for kind in kinds])
    scores = smith_waterman(query, Targets([kinds[k] for k in which]), scoring)
    assert np.array_equal(scores, expected[which])


@pytest.mark.parametrize("length", [3276, 3277, 7000])
def test_a_long_query_does_not_overflow(length):
    query = np.random.default_rng(0).integers(-9, 9, length) * 20
    assert smith_waterman(query, Targets([query]), Scoring(10, 9, 10, 9))[0] == 10 * length


def test_symbols_that_would_overflow_are_refused():
    with pytest.raises(qbp.OptionError, match="within"):
        Targets([[40_000]])
