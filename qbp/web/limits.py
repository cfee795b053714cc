"""Bounds on what a request may cost, and the headers that every reply carries."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from fastapi import HTTPException, Request
from fastapi.responses import JSONResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from qbp.kernels.running import cores

LARGEST_UPLOAD, LARGEST_MIDI, LARGEST_JSON = 64 * 2**20, 4 * 2**20, 2**20  # bytes
LONGEST_TAKE = 5 * 60  # s, once decoded
# A search uses every core for part of its time, so a few at once keep them all busy.
WORKERS = min(cores(), 4)
MOST_IN_PROGRESS = 4 * WORKERS  # being received, waiting or searched; more would only wait longer
IDLE_SECONDS, UPLOAD_SECONDS = 20.0, 300.0  # so that a stalled upload gives up its place
_UPLOADS = "/api/match", "/api/songs"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; media-src blob:; object-src 'none'; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_Outcome = TypeVar("_Outcome")
_workers = ThreadPoolExecutor(WORKERS, thread_name_prefix="qbp-web")


async def in_a_worker(work: Callable[..., _Outcome], *arguments: Any) -> _Outcome:
    """Always the same few threads, since each one keeps memory of its own."""
    return await asyncio.get_running_loop().run_in_executor(_workers, partial(work, *arguments))


class Limits:
    """ASGI middleware. It refuses a request before, or while, its body arrives."""

    def __init__(self, app: ASGIApp, check: Callable[[Request], None]) -> None:
        self._app, self._check, self._in_progress = app, check, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        path = scope["path"].removeprefix(scope.get("root_path", ""))
        counted = path.startswith("/api/")
        most = LARGEST_UPLOAD if path in _UPLOADS else LARGEST_JSON
        try:
            self._admit(Request(scope), path, most, counted)
        except HTTPException as refusal:
            reply = JSONResponse({"error": refusal.detail}, refusal.status_code, refusal.headers)
            await reply(scope, receive, send_with_headers)
            return
        self._in_progress += counted
        try:
            await self._app(scope, _bounded(receive, most), send_with_headers)
        finally:
            self._in_progress -= counted

    def _admit(self, request: Request, path: str, most: int, counted: bool) -> None:
        if request.method == "POST" and path == "/api/songs":
            self._check(request)
        stated = request.headers.get("content-length", "")
        if stated.isdecimal() and int(stated[:20]) > most:
            raise _too_large(most)
        if counted and self._in_progress >= MOST_IN_PROGRESS:
            advice = "The server is busy. Try again in a moment."
            raise HTTPException(503, advice, {"Retry-After": "1"})


def _too_large(most: int) -> HTTPException:
    return HTTPException(413, f"The request is too large. The limit is {most // 2**20} MiB.")


def _bounded(receive: Receive, most: int) -> Receive:
    size, deadline, more = 0, time.monotonic() + UPLOAD_SECONDS, True

    async def bounded() -> Message:
        nonlocal size, more
        if not more:
            return await receive()  # which now only waits for the client to leave
        try:
            async with asyncio.timeout(min(IDLE_SECONDS, deadline - time.monotonic())):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, "The upload stalled. Send it again.") from None
        size, more = size + len(message.get("body", b"")), message.get("more_body", False)
        if size > most:
            raise _too_large(most)
        return message

    return bounded
