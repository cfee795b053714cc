"""The manual names only files that exist, and its reference leaves out no public name."""

import re
from importlib import import_module

import pytest

import qbp
from tests.material import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
# A path in backticks is ours if it begins with one of these. Others are users' files or outputs.
FOLDERS = (".ci", "benchmarks", "docs", "midi_db", "qbp", "queries", "tests", "training")
FILES = ("CONTRIBUTING.md", "README.md", "mkdocs.yml", "pyproject.toml", "requirements.lock")
OUR_PATH = re.compile(
    rf"(?<![\w./-])(?:(?:{'|'.join(map(re.escape, FOLDERS))})/[\w./-]*|{'|'.join(FILES)})"
)


def paths_in_code(text):
    """Those in backticks, and in blocks of code that name their language."""
    for language, block, span in re.findall(r"```(\w*)\n(.*?)```|`([^`]+)`", text, re.DOTALL):
        code = span if language == "" else block
        yield from OUR_PATH.findall(code)
        for module in re.findall(r"python -m ([\w.]+)", code):
            yield f"{module.replace('.', '/')}.py"


def linked_paths(text):
    return [target for target in re.findall(r"\]\(([^)#]+)", text) if "://" not in target]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_path_exists(page):
    text = page.read_text("utf-8")
    missing = [path for path in paths_in_code(text) if not (ROOT / path).exists()]
    missing += [path for path in linked_paths(text) if not (page.parent / path).exists()]
    assert not missing


def test_paths_are_told_from_other_code():
    text = "`qbp/gone.py`, `DATA/queries/x`, `take.wav`\n```sh\npython -m training.gone\n```"
    assert list(paths_in_code(text)) == ["qbp/gone.py", "training/gone.py"]
    assert linked_paths("[a](a.md#b) [c](#d) [e](https://example.org)") == ["a.md"]


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    for name in [*qbp.__all__, "web"]:
        assert f"::: qbp.{name}\n" in text
        value = import_module("qbp.web") if name == "web" else getattr(qbp, name)
        for member in getattr(value, "__all__", [name]):
            assert f"`{member}`" in text
