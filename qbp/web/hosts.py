"""Which names the server answers to.

Any site can point its own name at 127.0.0.1, and its page may then read whatever answers there.
That is DNS rebinding, and only the `Host` header gives it away.
"""

import ipaddress
import re
from collections.abc import Iterable
from contextlib import suppress

from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from qbp.errors import OptionError
from qbp.web.permission import is_loopback

_NAME_AND_PORT = re.compile(r"(?P<name>[\w.-]+|\[[0-9a-f:.]+\])(:\d*)?", re.ASCII)


def host_name(host: str) -> str | None:
    """The name or address in a `Host` header, in one spelling. None if the header is malformed.

    >>> [host_name(host) for host in ("Tunes.Example.:443", "[0::1]:8000", "ann@localhost")]
    ['tunes.example', '::1', None]
    """
    parts = _NAME_AND_PORT.fullmatch(host.lower())
    if not parts:
        return None
    name = parts["name"].strip("[]").removesuffix(".")
    return _address(name) or name


def allowed_names(hosts: str | Iterable[str]) -> frozenset[str]:
    """Names as a user gives them, spelled as `host_name` will find them in a request.

    >>> sorted(allowed_names(["Bücher.example", "fd00::0:1"]))
    ['fd00::1', 'xn--bcher-kva.example']
    """
    if isinstance(hosts, str):
        hosts = [hosts]
    return frozenset(_allowed_name(host) for host in hosts)


class HostCheck:
    """ASGI middleware. It refuses a request unless it is addressed to loopback or to `names`."""

    def __init__(self, app: ASGIApp, names: frozenset[str]) -> None:
        self._app = app
        self._names = names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or self._is_allowed(scope):
            await self._app(scope, receive, send)
            return
        advice = (
            "This server does not answer to that host name. Address it as localhost, "
            "or start it with --allow-host NAME for a proxy's name."
        )
        refusal = JSONResponse({"error": advice}, 403)
        await refusal(scope, receive, send)

    def _is_allowed(self, scope: Scope) -> bool:
        header = Headers(scope=scope).get("host", "")
        name = host_name(header)
        return is_loopback(name) or name in self._names


def _allowed_name(host: str) -> str:
    with suppress(UnicodeError):
        as_browsers_send_it = host.encode("idna").decode()
        if name := _address(host) or host_name(as_browsers_send_it):
            return name
    raise OptionError(
        f"{host!r} is not a host name. Give one such as tunes.example.org, "
        "with no scheme, path or wildcard."
    )


def _address(name: str) -> str | None:
    """Its shortest spelling, if it is an IP address."""
    try:
        return str(ipaddress.ip_address(name))
    except ValueError:
        return None
