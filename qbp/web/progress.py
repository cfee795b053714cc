"""Telling a connection how far its request has come, which only the app's side can see."""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from qbp.web.connections import Connection, Stage

CONNECTION = "qbp.connection"  # its key in the state of an ASGI scope
_PIECE = 64 * 2**10  # bytes of a reply. The server takes the next once the client has made room.


class Progress:
    """ASGI middleware, for a server that puts each request's `Connection` in its state."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        exchange = _Exchange(scope["state"][CONNECTION], receive, send)
        try:
            await self._app(scope, exchange.receive, exchange.send)
        finally:
            exchange.begin_reply()  # if the app gave none, the server sends its own


class _Exchange:
    """One request and its reply."""

    def __init__(self, connection: Connection, receive: Receive, send: Send) -> None:
        self._connection = connection
        self._receive = receive
        self._send = send
        self._replying = False
        connection.enter(Stage.BODY)

    async def receive(self) -> Message:
        message = await self._receive()
        if not message.get("more_body") and not self._replying:
            self._connection.enter(Stage.ANSWER)
        return message

    async def send(self, message: Message) -> None:
        self.begin_reply()
        if message["type"] == "http.response.body":
            await self._send_in_pieces(message)
        else:
            await self._send(message)

    def begin_reply(self) -> None:
        if not self._replying:
            self._replying = True
            self._connection.enter(Stage.CLIENT)

    async def _send_in_pieces(self, message: Message) -> None:
        """Sent whole, a long reply would vanish into a buffer, whether or not it is being read."""
        rest = memoryview(message.get("body", b""))
        self._connection.reply_size = len(rest)
        while len(rest) > _PIECE:
            await self._send({**message, "body": bytes(rest[:_PIECE]), "more_body": True})
            self._connection.count(_PIECE)
            rest = rest[_PIECE:]
            await asyncio.sleep(0)  # lets the server notice that the client has left
        await self._send({**message, "body": bytes(rest)})
        self._connection.count(len(rest))
        self._connection.reply_size = 0
