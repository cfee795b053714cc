"""Receiving the whole of a request's body, so that no work waits for a slow client.

Sizes are in bytes, and times in seconds.
"""

import asyncio
import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile

from fastapi import HTTPException
from starlette.types import Message, Receive

# A longer body moves to a temporary file. Less would put short takes on disk, and more would let
# a few hundred slow uploads fill the memory.
_MOST_IN_MEMORY = 256 * 2**10
_PIECE = 256 * 2**10  # handed to the app at a time


@dataclass(frozen=True)
class BodyLimits:
    """What one body may take."""

    size: int
    idle_seconds: float
    total_seconds: float


def too_large(most: int) -> HTTPException:
    """The refusal of a body of more than `most` bytes."""
    return HTTPException(413, f"The request is too large. The limit is {most // 2**20} MiB.")


def busy() -> HTTPException:
    """The refusal of a request that there is no room for at the moment."""
    return HTTPException(503, "The server is busy. Try again in a moment.", {"Retry-After": "1"})


class Body:
    """One request's body, in memory or in a temporary file. Close it afterwards."""

    def __init__(self) -> None:
        self.size = 0
        self._began = time.monotonic()
        self._file = SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115

    @property
    def age(self) -> float:
        """The time since its request's headers arrived."""
        return time.monotonic() - self._began

    @property
    def closed(self) -> bool:
        """Whether its bytes have been given up."""
        return self._file.closed

    def append(self, piece: bytes) -> None:
        """Keep the next bytes."""
        try:
            self._file.write(piece)
            self._file.flush()  # so that a full disk shows here
        except OSError as cause:
            logging.getLogger("qbp").error(f"An upload cannot be stored: {cause.strerror}.")
            raise busy() from cause
        self.size += len(piece)

    def replay(self, afterwards: Receive) -> Receive:
        """An ASGI `receive` that gives the body from its start, and then calls `afterwards`."""
        self._file.seek(0)

        async def receive() -> Message:
            if self.closed:
                return await afterwards()  # which now only waits for the client to leave
            piece = self._file.read(_PIECE)
            more = self._file.tell() < self.size
            if more:
                await asyncio.sleep(0)  # other requests go on while a long body is parsed
            else:
                self.close()
            return {"type": "http.request", "body": piece, "more_body": more}

        return receive

    def close(self) -> None:
        """Give up its bytes."""
        with suppress(OSError):  # on a full disk it tries once more to write them
            self._file.close()


class Arrivals:
    """The bodies that are still arriving. Together they hold at most `capacity` bytes."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._timeouts: dict[Body, asyncio.Timeout] = {}

    async def fill(self, body: Body, receive: Receive, limits: BodyLimits) -> None:
        """Receive all of `body`, or raise the HTTPException that refuses it."""
        try:
            async with asyncio.timeout(limits.total_seconds) as timeout:
                self._timeouts[body] = timeout
                await self._receive_all(body, receive, limits)
        except TimeoutError:
            if body.closed:
                raise busy() from None
            advice = "The upload stalled. Send it again."
            raise HTTPException(408, advice, {"Connection": "close"}) from None
        finally:
            self._timeouts.pop(body, None)

    async def _receive_all(self, body: Body, receive: Receive, limits: BodyLimits) -> None:
        more = True
        while more:
            async with asyncio.timeout(limits.idle_seconds):
                message = await receive()
            if message["type"] == "http.disconnect":
                raise HTTPException(400, "The upload was cut short. Send it again.")
            piece = message.get("body", b"")
            if body.size + len(piece) > limits.size:
                raise too_large(limits.size)
            self._make_room(len(piece))
            if body.closed:
                raise busy()
            body.append(piece)
            more = message.get("more_body", False)

    def _make_room(self, size: int) -> None:
        """Drop the bodies that have held the most bytes for longest.

        By age alone, a phone's small upload would go first, and would free almost nothing.
        """
        held = sum(body.size for body in self._timeouts)
        while self._timeouts and held + size > self._capacity:
            costliest = max(self._timeouts, key=lambda body: body.size * body.age)
            held -= costliest.size
            self._drop(costliest)

    def _drop(self, body: Body) -> None:
        body.close()
        timeout = self._timeouts.pop(body)
        if not timeout.expired():
            timeout.reschedule(0)  # wakes its request, which then finds the body closed
