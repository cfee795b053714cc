"""The order of a recording that is heard and a song that only has its notes."""

from dataclasses import replace

import pytest

import qbp
from qbp.search.ranking import Answer, rank


@pytest.mark.parametrize(
    ("recording", "its_lead", "tune", "first"),
    [
        (0.85, 1, 0.99, "landmarks"),
        (0.25, 7, 0.55, "landmarks"),
        (0.25, 1, 0.55, "melody"),
        (0.25, 7, 0.90, "melody"),
        (0.01, 7, 0.005, "melody"),
    ],
)
def test_which_comes_first(recording, its_lead, tune, first):
    one, two, three = qbp.identify(qbp.Database.builtin().melody("Ode to Joy"), top=3).matches
    heard = [
        replace(one, by="landmarks", score=4 + its_lead, confidence=recording),
        replace(two, by="landmarks", score=4, confidence=0),
    ]
    answers = [
        Answer("landmarks", heard, least_confidence=0.02, is_fused=False),
        Answer("melody", [replace(three, by="melody", confidence=tune)], 0, is_fused=True),
    ]
    assert rank(answers, top=3)[0].by == first
