"""One client's connection: what it is waiting for, how fast it is, and when it is overdue.

Sizes are in bytes, and times in seconds.
"""

import asyncio
import math
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from typing import cast

# For a TLS handshake and a request's headers together, and for any silence. A poor mobile link
# can stall for several seconds.
WAIT_SECONDS = 20.0
# Each time that this many bytes move, the wait grows by a second. So a long reply can be read,
# and a refused upload can be sent to its end, which many clients do before they look for a reply.
BYTES_FOR_A_SECOND = 4096
LONGEST_WAIT_SECONDS = 300.0
# Bytes count towards the pace for about this long. With less, a brief stall would make a phone
# the slowest client. With more, one early burst would shield a client that has since stopped.
_PACE_SECONDS = 5.0


class Stage(Enum):
    """What a connection is waiting for."""

    CLIENT = auto()  # to shake hands, send headers or read a reply
    BODY = auto()  # which the app times, since it can say why it gave up
    ANSWER = auto()  # from the server, so the client is not to blame


class Connection(asyncio.Protocol):
    """Stands between a socket and the HTTP protocol that `speak` makes for it, and keeps time."""

    def __init__(self, speak: Callable[["Connection"], asyncio.Protocol]) -> None:
        self.stage = Stage.CLIENT
        self.closed = False
        self.reply_size = 0  # of the reply that is being held for the client to read
        self._http = speak(self)
        self._socket: socket.socket | None = None
        self._opening: asyncio.Task[None] | None = None
        self._transport: asyncio.Transport | None = None
        self._stage_began = time.monotonic()
        self._last_moved = self._stage_began
        self._moved_in_stage = 0
        self._moved_lately = 0.0

    def open(self, client: socket.socket, tls: ssl.SSLContext | None) -> None:
        """Take over an accepted socket. Any handshake goes on in the background."""
        self._socket = client
        self._opening = asyncio.create_task(self._shake_hands(client, tls))

    def drop(self) -> None:
        """Close it now, without waiting for the client to read or agree to anything."""
        self.closed = True
        if self._transport and not self._transport.is_closing():
            self._transport.abort()
        elif self._transport and self._socket:
            # It is closing, but only once the client has read the rest. A TLS transport in that
            # state cannot always be aborted, so its next write is made to fail.
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
        elif self._opening:
            self._opening.cancel()

    def enter(self, stage: Stage) -> None:
        """Start waiting for something else."""
        self.stage = stage
        self._stage_began = time.monotonic()
        self._moved_in_stage = 0

    def count(self, size: int) -> None:
        """Note that bytes have moved, in either direction."""
        self._moved_lately = self._recent_bytes() + size
        self._moved_in_stage += size
        self._last_moved = time.monotonic()

    def pace(self) -> float:
        """Bytes a second, as an exponential moving average."""
        return self._recent_bytes() / _PACE_SECONDS

    def is_overdue(self) -> bool:
        """Whether the client has kept the server waiting for too long."""
        if self.stage is not Stage.CLIENT:
            return False
        now = time.monotonic()
        waited = now - self._stage_began
        silence = min(now - self._last_moved, waited)
        earned = WAIT_SECONDS + self._moved_in_stage / BYTES_FOR_A_SECOND
        return silence > WAIT_SECONDS or waited > min(earned, LONGEST_WAIT_SECONDS)

    def _recent_bytes(self) -> float:
        silence = time.monotonic() - self._last_moved
        return self._moved_lately * math.exp(-silence / _PACE_SECONDS)

    async def _shake_hands(self, client: socket.socket, tls: ssl.SSLContext | None) -> None:
        loop = asyncio.get_running_loop()
        with suppress(OSError):  # the client left, or does not trust the certificate
            await loop.connect_accepted_socket(lambda: self, client, ssl=tls)
        if not self._transport:
            self.closed = True

    # The rest is asyncio.Protocol. Each event is passed on.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._http.connection_made(transport)
        if self.closed:  # it was dropped just as its handshake ended
            self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed = True
        if self._transport:
            self._http.connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self.count(len(data))
        self._http.data_received(data)

    def eof_received(self) -> bool | None:
        return self._http.eof_received()

    def pause_writing(self) -> None:
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._http.resume_writing()
