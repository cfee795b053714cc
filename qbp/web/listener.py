"""Accepting connections, and choosing which to drop when there are too many.

uvicorn times neither headers nor replies, and at its limit it refuses the newcomer. So connections
are accepted here, where they are known even before their TLS handshake.
"""

import asyncio
import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import suppress

from qbp.web.connections import Connection, Stage

MOST_CONNECTIONS = 400
MOST_UNREAD = 64 * 2**20  # bytes of replies that clients have yet to read
SWEEP_SECONDS = 1.0  # between looks for overdue connections
_FILES_FOR_A_CONNECTION = 2  # its socket, and an upload's temporary file or a file of the page
_OTHER_FILES = 128  # databases, libraries, and the files of the requests that are being worked on
_FEWEST_CONNECTIONS = 16  # a browser opens six
_RETRY_SECONDS = 0.05  # after an accept that failed, or when no connection can be dropped


def connection_limit() -> int:
    """How many connections the limit on open files leaves room for, once it has been raised."""
    wanted = _OTHER_FILES + _FILES_FOR_A_CONNECTION * MOST_CONNECTIONS
    files = _claim_open_files(wanted)
    room = (files - _OTHER_FILES) // _FILES_FOR_A_CONNECTION
    return min(MOST_CONNECTIONS, max(room, _FEWEST_CONNECTIONS))


class Listener:
    """Keeps up to `limit` connections. `speak` makes the HTTP protocol for each."""

    def __init__(
        self,
        speak: Callable[[Connection], asyncio.Protocol],
        tls: ssl.SSLContext | None,
        limit: int,
    ) -> None:
        self._speak = speak
        self._tls = tls
        self._limit = limit
        self._connections: list[Connection] = []  # the oldest first

    async def run(self, door: socket.socket) -> None:
        """Serve a listening socket until this is cancelled."""
        door.setblocking(False)
        await asyncio.gather(self._accept(door), self._sweep())

    async def _accept(self, door: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                client, _ = await loop.sock_accept(door)
            except OSError:  # the client has left already, or the system is out of files
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            await self._make_room()
            connection = Connection(self._speak)
            connection.open(client, self._tls)
            self._connections.append(connection)
            await asyncio.sleep(0)  # the others go on, however many are queued at the door

    async def _make_room(self) -> None:
        """Drop the slowest connection in the older half. The newer have yet to show their pace."""
        self._forget_closed()
        while len(self._connections) >= self._limit:
            unfinished = [each for each in self._connections if each.stage is not Stage.ANSWER]
            if unfinished:
                older_half = unfinished[: len(unfinished) // 2 + 1]
                slowest = min(older_half, key=Connection.pace)
                slowest.drop()
            else:
                await asyncio.sleep(_RETRY_SECONDS)
            self._forget_closed()

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(SWEEP_SECONDS)
            self._forget_closed()
            for connection in self._connections:
                if connection.is_overdue():
                    connection.drop()
            self._limit_unread_replies()

    def _limit_unread_replies(self) -> None:
        """Drop the slowest readers. The fastest stays, however long its reply is."""
        readers = [each for each in self._connections if each.reply_size and not each.closed]
        readers.sort(key=Connection.pace)
        unread = sum(reader.reply_size for reader in readers)
        for reader in readers[:-1]:
            if unread <= MOST_UNREAD:
                break
            unread -= reader.reply_size
            reader.drop()

    def _forget_closed(self) -> None:
        self._connections = [each for each in self._connections if not each.closed]


def _claim_open_files(wanted: int) -> int:
    """How many of `wanted` files the process may open. macOS starts it at 256, but allows more."""
    if sys.platform == "win32":
        return wanted  # sockets count towards no such limit there
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    raised = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
        return raised
    return soft
