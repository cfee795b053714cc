"""Printing results as Markdown, and measuring time and memory."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from qbp.evaluation import RankScores

Row = list[object]
_Result = TypeVar("_Result")


class Timed(NamedTuple, Generic[_Result]):
    """What a call returned, and how long it took."""

    result: _Result
    seconds: float


def heading(text: str) -> None:
    """Print the heading of a table."""
    print(f"\n## {text}\n", flush=True)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. Each row appears as soon as it has been measured."""
    _print_row(headers)
    print("|---" * len(headers) + "|", flush=True)
    for row in rows:
        _print_row(row)


def hardware() -> None:
    """Print the processor, its number of cores, and the version of Python."""
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")


def percent(share: float) -> str:
    """A share from 0 to 1 in per cent, without the sign."""
    return f"{100 * share:.1f}"


def milliseconds(duration: float, decimals: int = 0) -> str:
    """A duration in seconds as milliseconds, without the unit."""
    return f"{1000 * duration:.{decimals}f}"


def top1(scores: RankScores) -> str:
    """Top-1 in per cent, with its 95% interval in brackets."""
    low, high = scores.intervals["top1"]
    return f"{percent(scores.top1)} ({100 * low:.0f}–{100 * high:.0f})"


def timed(work: Callable[..., _Result], *arguments: object, **options: object) -> Timed[_Result]:
    """Call `work` once with these arguments, and time it."""
    began = time.perf_counter()
    result = work(*arguments, **options)
    return Timed(result, time.perf_counter() - began)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The time of the shortest of `repeats` runs."""
    return min(timed(work).seconds for _ in range(repeats))


def status_megabytes(process: int, field: str) -> float:
    """One of Linux's figures for the memory of a process, such as "VmRSS"."""
    status = Path(f"/proc/{process}/status").read_text()
    kilobytes = status.partition(f"{field}:")[2].split()[0]
    return int(kilobytes) * 1024 / 1e6


def _print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _processor() -> str:
    """Its model where Linux tells it, and otherwise its architecture."""
    details = Path("/proc/cpuinfo")
    if details.exists():
        for line in details.read_text().splitlines():
            if "model name" in line:
                return line.split(":")[1].strip()
    return platform.machine()
