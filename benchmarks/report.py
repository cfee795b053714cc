"""Printing results as Markdown, and timing."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from qbp.evaluation import RankScores


def heading(text: str) -> None:
    print(f"\n## {text}\n", flush=True)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it has been measured."""
    print("| " + " | ".join(headers) + " |\n" + "|---" * len(headers) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def hardware() -> None:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    model = next((line.split(":")[1] for line in lines if "model name" in line), platform.machine())
    print(f"{model.strip()}, {os.cpu_count()} cores, Python {platform.python_version()}")


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def top1(scores: RankScores) -> str:
    """With its 95% interval."""
    low, high = scores.intervals["top1"]
    return f"{percent(scores.top1)} ({100 * low:.0f}–{100 * high:.0f})"


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The shortest of `repeats` runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)
