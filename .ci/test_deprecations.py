"""Deprecations that qbp causes are errors, in the tests and in the processes that they start."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numba
import pytest

CATEGORIES = ["DeprecationWarning", "PendingDeprecationWarning", "FutureWarning"]
# Numba deprecates passing a Python list to a kernel.
LIST_FOR_A_KERNEL = "import numba; numba.njit(lambda values: values[0])([1])"


def warning_from(module, category):
    """Code that warns as though it were in this module."""
    code = f"import warnings; warnings.warn('Old.', {category})"
    return f"exec({code!r}, {{'__name__': {module!r}}})"


def in_a_child(code):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).with_name("strict"))}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("category", CATEGORIES)
@pytest.mark.parametrize("module", ["qbp", "qbp.audio.reading", "tests.cli.test_listen"])
def test_ours_is_an_error(module, category):
    code = warning_from(module, category)
    with pytest.raises(Warning, match="Old"):
        exec(code)
    child = in_a_child(code)
    assert (child.returncode, child.stderr.splitlines()[-1]) == (1, f"{category}: Old.")


@pytest.mark.parametrize("category", CATEGORIES)
def test_one_inside_another_package_is_not(category):
    code = warning_from("qbplot.inner", category)
    with warnings.catch_warnings(record=True) as shown:
        exec(code)
    assert [warning.category.__name__ for warning in shown] == [category]
    assert in_a_child(code).returncode == 0


def test_numbas_own_is_an_error():
    with pytest.raises(numba.NumbaPendingDeprecationWarning):
        exec(LIST_FOR_A_KERNEL)
    child = in_a_child(LIST_FOR_A_KERNEL)
    assert (child.returncode, "NumbaPendingDeprecationWarning" in child.stderr) == (1, True)
