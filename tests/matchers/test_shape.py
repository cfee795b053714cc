"""A new matcher needs only the shape in base.py and a place in the list."""

import pytest

import qbp
from qbp.matchers.base import Matcher
from qbp.matchers.registry import MATCHERS
from qbp.search import searching
from tests.material import random_tune, write_tunes


class LastSongMatcher(Matcher):
    """Answers every query with the song that was added last."""

    name = "last song"

    def __init__(self, confidence):
        super().__init__()
        self.confidence, self.loads, self.tunes = confidence, 0, []

    def update_index(self, tables, added, removed):
        pass

    def load_index(self, tables):
        self.loads += 1
        return list(tables.songs.all().values())[-1]

    def search(self, query, databases, count):
        self.tunes.append(query.tune())
        where = {"start": 0, "end": 1, "transposition": 0, "tempo_ratio": 1}
        notes = {"melody": query.content.line, "played": query.content.line}
        song = vars(databases[0].index)
        return [qbp.Match(**song, score=1e6, confidence=self.confidence, **where, **notes)]


@pytest.fixture
def db(tmp_path):
    database = qbp.Database(tmp_path / "songs.qbp")
    database.add(write_tunes(tmp_path / "tunes", 10))
    return database


def test_its_matches_are_ranked_with_the_others_by_confidence(db, monkeypatch):
    monkeypatch.setattr(searching, "MATCHERS", [LastSongMatcher(0.5), *MATCHERS])
    matches = qbp.identify(random_tune(2), db=db).matches
    assert [match.title for match in matches[:2]] == ["tune2", "tune9"]
    assert matches[0].score > matches[1].score > matches[2].score


def test_a_decisive_one_ends_the_search(db, monkeypatch):
    matcher = LastSongMatcher(0.9)
    matcher.decisive_confidence = 0.9
    monkeypatch.setattr(searching, "MATCHERS", [matcher, *MATCHERS])
    assert [match.title for match in qbp.identify(random_tune(2), db=db).matches] == ["tune9"]


def test_a_query_is_analysed_once_and_an_index_is_loaded_once_for_each_change(db, monkeypatch):
    first, second = LastSongMatcher(0.5), LastSongMatcher(0.4)
    monkeypatch.setattr(searching, "MATCHERS", [first, second])
    for _ in range(2):
        qbp.identify(random_tune(2), db=db)
    assert (first.tunes[0] is second.tunes[0], first.loads) == (True, 1)
    db.remove("tune9")
    assert (qbp.identify(random_tune(2), db=db).matches[0].title, first.loads) == ("tune8", 2)
