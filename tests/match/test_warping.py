from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qbp
from qbp.match import Templates, WarpCosts, warp, warp_paths

KEYS = range(16)


def plain_warp(evidence, offsets, entries, costs):
    cells, best = {}, [0] * 16
    for t, row in enumerate(evidence.tolist()):
        before = list(best)
        for j, offset in enumerate(offsets.tolist()):
            for key in KEYS:
                ways = [
                    max(before[key] - costs.jump, 0) - int(entries[j]),
                    cells.get((t - 1, j - 1, key), -np.inf),
                    cells.get((t - 1, j - 2, key), -np.inf) - costs.stretch,
                    cells.get((t - 2, j - 1, key), -np.inf)
                    + int(evidence[t - 1, offset + key])
                    - costs.stretch,
                ]
                for other in (key - 1, key + 1) if costs.drift else ():
                    ways.append(cells.get((t - 1, j - 1, other), -np.inf) - costs.drift)
                cells[t, j, key] = max(ways) + row[offset + key]
                best[key] = max(best[key], cells[t, j, key])
    return best


def worth(path, evidence, offsets, entries, costs):
    total = sum(int(evidence[t, offsets[j] + key]) for t, j, key, _ in path)
    total -= sum(entries[j] for _, j, _, _ in path[:1])
    for (_, j, key, stretch), (_, next_j, next_key, next_stretch) in pairwise(path):
        if next_stretch > stretch:
            total -= costs.jump + entries[next_j]
        else:
            total -= costs.stretch * (next_j - j != 1) + costs.drift * (next_key != key)
    return total


@st.composite
def cases(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    starts = np.cumsum([0, *rng.integers(0, 14, 3)])
    offsets, entries = rng.integers(0, 9, (2, starts[-1]), np.int16)
    evidence = rng.integers(-20, 16, (rng.integers(0, 14), 24), np.int16)
    costs = WarpCosts(*rng.integers(0, [10, 40]).tolist(), draw(st.sampled_from([0, 4])))
    return evidence, Templates(offsets, entries, starts), costs


@given(cases())
def test_the_kernel_agrees_with_its_twin_and_its_paths_earn_their_scores(case):
    evidence, templates, costs = case
    scores, paths = warp(*case), warp_paths(*case)
    for number, (start, end) in enumerate(pairwise(templates.starts)):
        melody = evidence, templates.offsets[start:end], templates.entries[start:end], costs
        assert scores[number].tolist() == plain_warp(*melody)
        assert paths[number].score == scores[number].max() == worth(paths[number].steps, *melody)


def test_templates_keep_their_released_name():
    assert qbp.match.Drawings is Templates


def test_a_long_query_does_not_overflow():
    flat = Templates(np.zeros(900, np.int16), np.zeros(900, np.int16), np.array([0, 900]))
    assert warp(np.full((900, 16), 100, np.int16), flat, WarpCosts(5, 50)).max() == 90_000


def test_a_melody_that_points_outside_the_evidence_is_refused():
    outside = Templates(np.int16([1]), np.int16([0]), np.array([0, 1]))
    with pytest.raises(qbp.OptionError, match="do not fit"):
        warp(np.zeros((4, 16), np.int16), outside, WarpCosts(5, 50))
