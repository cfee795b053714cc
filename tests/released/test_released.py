"""Holds this commit to every release."""

import json
import re

import pytest

from tests.material import ROOT
from tests.released.comparison import breaks
from tests.released.freeze import RELEASES, SECTIONS
from tests.released.library import MODULES


@pytest.mark.parametrize("section", SECTIONS)
def test_what_was_released_still_holds(section, tmp_path):
    current = SECTIONS[section](tmp_path)
    releases = {path.stem: json.loads(path.read_text("utf-8")) for path in RELEASES.glob("*.json")}
    assert "0.1.0" in releases
    for version, release in releases.items():
        found = breaks(release[section], current)
        assert not found, "\n".join([f"This breaks what {version} released:", *found])


def test_every_module_that_the_manual_calls_public_is_described():
    manual = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert set(re.findall(r"^## (qbp\.\w+)$", manual, re.MULTILINE)) | {"qbp"} == set(MODULES)
