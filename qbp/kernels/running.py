"""Running kernels on all cores, and the memory that they work in.

Kernels release the interpreter lock and run in ordinary threads. Numba's own thread pool is not
used: depending on what is installed, it is unsafe either under threads or across a fork.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")
_LARGEST_SCRATCH = 2**25  # bytes
_CELLS_PER_THREAD = 4_000_000  # below this, waking a thread costs more than it saves
_own = threading.local()
_WORKER = "qbp-kernel-"  # a worker that waited for the others could wait for ever


def cores() -> int:
    """The processors that this process may use, or `NUMBA_NUM_THREADS` if that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def on_all_cores(work: Callable[[_Item], _Outcome], items: Sequence[_Item]) -> list[_Outcome]:
    """`[work(item) for item in items]`, shared between threads."""
    if len(items) < 2 or cores() < 2 or threading.current_thread().name.startswith(_WORKER):
        return [work(item) for item in items]
    return list(_pool(os.getpid()).map(work, items))


def even_shares(starts: NDArray[np.int64], cells_per_row: int) -> list[tuple[int, int]]:
    """Divide blocks of rows between as many threads as are worth starting.

    Args:
        starts: The first row of each block, followed by the total number of rows.
        cells_per_row: The work in one row, as cells of a dynamic programming table.

    Returns:
        For each thread, its first block and the block after its last. The shares have about
        the same number of rows.
    """
    rows = starts[-1]
    threads = int(np.clip(rows * cells_per_row // _CELLS_PER_THREAD, 1, cores()))
    bounds = np.searchsorted(starts, np.linspace(0, rows, threads + 1))
    return list(pairwise(bounds.tolist()))


def aligned(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """An uninitialised array that begins on a cache line, so that no vector straddles two."""
    count = size * np.dtype(dtype).itemsize
    raw = np.empty(count + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:count].view(dtype)


def scratch(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """This thread's one work array, since fresh memory costs as much as the work done in it."""
    count = size * np.dtype(dtype).itemsize
    if count > _LARGEST_SCRATCH:
        return aligned(size, dtype)
    if len(getattr(_own, "scratch", ())) <= count:
        _own.scratch = aligned(2 * count + 64, np.uint8)
    return _own.scratch[:count].view(dtype)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork leaves the threads behind."""
    return ThreadPoolExecutor(cores(), thread_name_prefix=f"{_WORKER}{process}")
