import os
import subprocess
import sys

import pytest

from qbp.kernels.lanes import REGISTER_BYTES

SCRIPT = """
import sys, zlib
import numpy as np
from qbp.kernels import lanes

lanes.REGISTER_BYTES = int(sys.argv[1])
from qbp.match import Scoring, Targets, smith_waterman
from qbp.pitch.network import run_network

rng = np.random.default_rng(0)
targets = Targets([rng.integers(-20, 20, size) for size in rng.integers(0, 60, 150)])
print(smith_waterman(rng.integers(-20, 20, 30), targets, Scoring(12, 6, 3, 5)).tolist())
for logits in run_network(rng.integers(0, 256, (41, 95, 12), np.uint8)):
    print(zlib.crc32(logits.tobytes()))
"""


def results(register_bytes, **environment):
    command = [sys.executable, "-c", SCRIPT, str(register_bytes)]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


@pytest.mark.parametrize("register_bytes", sorted({16, 32, 64} - {REGISTER_BYTES}))
def test_loops_shaped_for_other_processors_give_the_same_results(register_bytes, tmp_path):
    assert results(register_bytes, NUMBA_CACHE_DIR=str(tmp_path)) == results(REGISTER_BYTES)
