"""Twenty clients at once against `qbp serve`: for a minute alone, and then beside slow callers.

It reads memory as Linux gives it.

python -m benchmarks.load
"""

import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import cycle, islice

import httpx
import numpy as np

from benchmarks.report import Row, hardware, heading, status_megabytes, table
from qbp.evaluation import read_manifest

CLIENTS, SECONDS = 20, 60
AFTER_BUSY = 0.2  # s: much sooner than the server asks for
SLOW_UPLOADS, HEADERLESS = 100, 400  # together, more than the server keeps connections for
DRIP_SECONDS = 5
MEMORY_READINGS = 6
UPLOAD_START = (
    b"POST /api/match HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000000\r\n"
    b"Content-Type: multipart/form-data; boundary=b\r\n\r\n"
    b'--b\r\nContent-Disposition: form-data; name="audio"; filename="take.ogg"\r\n\r\n'
)
HEADERS_START = b"GET /api/about HTTP/1.1\r\nHost: localhost\r\nX-Unfinished: "


@dataclass(frozen=True)
class Outcome:
    """What came of an ordinary request: "right", "busy" or "other"."""

    kind: str
    seconds: float


@dataclass(frozen=True)
class RunningServer:
    """Where a server listens, and the id of its process."""

    url: httpx.URL
    process: int


class SlowCaller:
    """It sends `start`, and then a `drop` at a time. When it is cut off, it calls again."""

    def __init__(self, url: httpx.URL, start: bytes, drop: bytes) -> None:
        self.times_dropped = 0
        self._address = url.host, url.port
        self._start = start
        self._drop = drop
        self._call()

    def drip(self) -> None:
        """Send one more drop."""
        if self._is_cut_off():
            self.times_dropped += 1
            self.close()
            self._call()
        self._send(self._drop)

    def close(self) -> None:
        self._socket.close()

    def _call(self) -> None:
        self._socket = socket.create_connection(self._address, timeout=SECONDS)
        self._socket.setblocking(False)
        self._send(self._start)

    def _send(self, data: bytes) -> None:
        with suppress(OSError):  # the next drip finds that it was cut off
            self._socket.send(data)

    def _is_cut_off(self) -> bool:
        """Its request is unfinished, so any reply is a refusal."""
        try:
            self._socket.recv(1)
        except BlockingIOError:
            return False
        except OSError:
            return True
        return True


def keep_dripping(callers: list[SlowCaller], until: float) -> None:
    """Keep every slow caller going until this time of the monotonic clock."""
    while (left := until - time.monotonic()) > 0:
        for caller in callers:
            caller.drip()
        time.sleep(min(DRIP_SECONDS, left))


def client(url: httpx.URL, number: int, until: float) -> list[Outcome]:
    """An ordinary client, which sends one take after another."""
    outcomes = []
    takes = cycle(read_manifest("queries/manifest.csv"))
    with httpx.Client(base_url=url, timeout=SECONDS) as session:
        for trial in islice(takes, number, None):  # each client begins with another take
            if (began := time.monotonic()) > until:
                break
            try:
                reply = session.post("/api/match", files={"audio": trial.query.read_bytes()})
                answer = reply.json()
            except (httpx.HTTPError, ValueError):
                answer = {}
            seconds = time.monotonic() - began
            if answer.get("found") and answer["matches"][0]["source"] in trial.answers:
                outcomes.append(Outcome("right", seconds))
            elif "busy" in answer.get("error", "") and reply.status_code == 503:
                outcomes.append(Outcome("busy", seconds))
                time.sleep(AFTER_BUSY)
            else:
                outcomes.append(Outcome("other", seconds))
    return outcomes


def resident_megabytes(process: int) -> str:
    """The memory that a process has now."""
    return f"{status_megabytes(process, 'VmRSS'):.0f}"


def waits(outcomes: list[Outcome]) -> str:
    """The median and the 99th percentile, for right answers."""
    seconds = [outcome.seconds for outcome in outcomes if outcome.kind == "right"]
    if not seconds:
        return "no answers"
    median, high = np.percentile(seconds, [50, 99])
    return f"{median:.2f}, {high:.2f}"


@contextmanager
def serving() -> Iterator[RunningServer]:
    """Run `qbp serve` on a free port of this machine."""
    command = [sys.executable, "-m", "qbp", "serve", "--host", "127.0.0.1", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[1]
            yield RunningServer(httpx.URL(url), server.pid)
        finally:
            server.terminate()


def measure(slow_uploads: int, headerless: int) -> Row:
    """A row of the table, from a server of its own. The slow callers get there first."""
    with serving() as server, ThreadPoolExecutor(CLIENTS + 1) as pool:
        slow = [SlowCaller(server.url, UPLOAD_START, bytes(1000)) for _ in range(slow_uploads)]
        slow += [SlowCaller(server.url, HEADERS_START, b"a") for _ in range(headerless)]
        until = time.monotonic() + SECONDS
        dripping = pool.submit(keep_dripping, slow, until)
        clients = [pool.submit(client, server.url, number, until) for number in range(CLIENTS)]
        memory = []
        for _ in range(MEMORY_READINGS):
            time.sleep(SECONDS / MEMORY_READINGS)
            memory.append(resident_megabytes(server.process))
        outcomes = [outcome for each in clients for outcome in each.result()]
        dripping.result()
        for caller in slow:
            caller.close()
    counts = Counter(outcome.kind for outcome in outcomes)
    return [
        slow_uploads,
        headerless,
        counts["right"],
        counts["busy"],
        counts["other"],
        waits(outcomes),
        sum(caller.times_dropped for caller in slow),
        ", ".join(memory),
    ]


def main() -> None:
    hardware()
    heading(f"{CLIENTS} clients for {SECONDS} s")
    columns = [
        "Slow uploads",
        "Unfinished headers",
        "Right answers",
        "Refused as busy",
        "Anything else",
        "Wait for an answer: median, 99% (s)",
        "Slow callers dropped",
        f"Server's memory in MB, every {SECONDS / MEMORY_READINGS:g} s",
    ]
    table(columns, [measure(0, 0), measure(SLOW_UPLOADS, HEADERLESS)])


if __name__ == "__main__":
    main()
