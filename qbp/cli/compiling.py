"""Shortening the first run, by compiling on a second core."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache


@cache
def start_compiling_ahead() -> None:
    """Start a process that compiles the kernels that a search comes to last, into the cache.

    Numba compiles one kernel at a time in each process. Nothing depends on this one, which is
    stopped when the command ends.
    """
    if (os.cpu_count() or 1) < 2:
        return
    program = "from qbp.search.warm_up import compile_matchers; compile_matchers()"
    silent = subprocess.DEVNULL
    with suppress(OSError):
        command = [sys.executable, "-P", "-c", program]  # -P keeps the current folder off the path
        process = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
        atexit.register(process.wait)
        atexit.register(process.kill)  # the last to be registered runs first
