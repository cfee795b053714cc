import os
import subprocess
import sys
from contextlib import contextmanager

import pytest


@pytest.fixture(scope="session")
def serving(tmp_path_factory):
    """Runs `qbp serve` on a free port, with a data folder of its own, and gives its address."""

    @contextmanager
    def serve(*arguments):
        folders = {
            "XDG_DATA_HOME": str(tmp_path_factory.mktemp("served")),
            "XDG_CACHE_HOME": str(tmp_path_factory.getbasetemp() / "cache"),
        }
        command = [sys.executable, "-m", "qbp", "serve", "--port", "0", *map(str, arguments)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | folders) as server:
            try:
                yield server.stdout.readline().decode().split()[1]
            finally:
                server.terminate()

    return serve
