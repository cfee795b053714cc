"""Small kernels in a copy of the package, run in new processes as it is upgraded and damaged."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.material import ROOT

FILES = {
    "constants.py": "STEP = 10\nTABLE = (100, 200)\n",
    "inner.py": """
from qbp.kernels.compiling import inner_kernel

@inner_kernel
def extra():
    return 1000
""",
    "outer.py": """
import numpy as np
from qbp.kernels.compiling import kernel
from qbp.kernels.lanes import load, store, vmax
from qbp.scores import constants
from qbp.scores.constants import STEP
from qbp.scores.inner import extra

@kernel
def total(values):
    store(values, 0, vmax(load(values, 0, 4), 2) + 3)
    return values[0] + STEP + constants.TABLE[0] + extra()
""",
}
RUN = """
import logging, numpy as np
logging.basicConfig(level=logging.INFO)
from qbp.scores.outer import total
print(total(np.ones(4, np.int16)))
"""


@pytest.fixture
def package(tmp_path):
    package, ignore = tmp_path / "qbp", shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "qbp" / "kernels", package / "kernels", ignore=ignore)
    shutil.copy(ROOT / "qbp" / "files.py", package)
    (package / "__init__.py").touch()
    (package / "scores").mkdir()
    for name, text in FILES.items():
        (package / "scores" / name).write_text(text)
    return package


def run(package, prelude=""):
    """The kernel's result, and whether it had to be compiled."""
    outcome = subprocess.run(
        [sys.executable, "-B", "-c", prelude + RUN],
        cwd=package.parent,
        env=os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(package.parent / "cache")},
        capture_output=True,
        text=True,
        check=True,
    )
    return int(outcome.stdout), "Compiling the code for reading scores" in outcome.stderr


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_a_kernel_follows_each_thing_that_it_depends_on(package):
    assert run(package) == (1115, True)
    edit(package / "scores/constants.py", "STEP", "UNUSED = 1\nSTEP")
    assert run(package) == (1115, False)
    for file, old, new, expected in [
        ("scores/constants.py", "10\n", "20\n", 1125),
        ("scores/constants.py", "100", "300", 1325),
        ("scores/inner.py", "1000", "2000", 2325),
        ("kernels/lanes.py", 'icmp_signed(">"', 'icmp_signed("<"', 2324),
        ("kernels/lanes.py", "ir.IRBuilder.add,", "ir.IRBuilder.sub,", 2318),
    ]:
        edit(package / file, old, new)
        assert run(package) == (expected, True)
    assert len(list(package.rglob("*.bin"))) == 1


def test_a_damaged_file_is_compiled_again_and_mended(package):
    run(package)
    (path,) = package.rglob("*.bin")
    whole = path.read_bytes()
    for damaged in (b"", whole[:2000] + bytes(100) + whole[2100:]):
        path.write_bytes(damaged)
        assert run(package) == (1115, True)
    assert run(package) == (1115, False)


@pytest.mark.skipif(os.name != "posix", reason="it needs a limit on the size of files")
def test_a_full_disk_only_costs_time(package):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(package, full) == (1115, True)
    assert not [*package.parent.rglob("*.bin"), *package.parent.rglob("*.draft")]


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache only there")
def test_a_package_that_cannot_be_written_to_uses_the_users_cache(package):
    (package / "__pycache__").touch()
    assert [run(package), run(package)] == [(1115, True), (1115, False)]
