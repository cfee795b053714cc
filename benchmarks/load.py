"""Twenty clients at once against `qbp serve`, for a minute. It reads memory as Linux gives it.

python -m benchmarks.load
"""

import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from pathlib import Path

import httpx
import numpy as np

from benchmarks.report import hardware, heading, table
from qbp.evaluation import read_manifest

CLIENTS, SECONDS = 20, 60
AFTER_BUSY = 0.2  # s: much sooner than the server asks for


def client(url: str, number: int, until: float) -> list[tuple[str, float]]:
    """Each request's outcome, and how long it took."""
    outcomes = []
    with httpx.Client(base_url=url, timeout=SECONDS) as session:
        for trial in islice(cycle(read_manifest("queries/manifest.csv")), number, None):
            if (began := time.monotonic()) > until:
                break
            try:
                reply = session.post("/api/match", files={"audio": trial.query.read_bytes()})
                answer = reply.json()
            except (httpx.HTTPError, ValueError):
                answer = {}
            if answer.get("found") and answer["matches"][0]["source"] in trial.answers:
                outcomes.append(("right", time.monotonic() - began))
            elif "busy" in answer.get("error", "") and reply.status_code == 503:
                outcomes.append(("busy", time.monotonic() - began))
                time.sleep(AFTER_BUSY)
            else:
                outcomes.append(("other", time.monotonic() - began))
    return outcomes


def resident_megabytes(process: int) -> str:
    kilobytes = Path(f"/proc/{process}/status").read_text().split("VmRSS:")[1].split()[0]
    return f"{int(kilobytes) * 1024 / 1e6:.0f}"


def main() -> None:
    command = [sys.executable, "-m", "qbp", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url, until = server.stdout.readline().split()[1], time.monotonic() + SECONDS
            with ThreadPoolExecutor(CLIENTS) as pool:
                clients = [pool.submit(client, url, number, until) for number in range(CLIENTS)]
                memory = []
                for _ in range(6):
                    time.sleep(SECONDS / 6)
                    memory.append(resident_megabytes(server.pid))
        finally:
            server.terminate()
    outcomes = [outcome for each in clients for outcome in each.result()]
    counts = Counter(kind for kind, _ in outcomes)
    waits = np.percentile([wait for kind, wait in outcomes if kind == "right"], [50, 99])
    hardware()
    heading(f"{CLIENTS} clients for {SECONDS} s")
    table(
        ["Right", "Busy", "Anything else", "Wait for an answer: median, 99% (s)", "MB, every 10 s"],
        [
            [
                *(counts[k] for k in ("right", "busy", "other")),
                "{:.2f}, {:.2f}".format(*waits),
                ", ".join(memory),
            ]
        ],
    )


if __name__ == "__main__":
    main()
