"""Running the app on uvicorn, with plain words for what can go wrong."""

import errno
import logging
import socket
import ssl
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI

from qbp.errors import OptionError
from qbp.web.permission import is_loopback

_MOST_CONNECTIONS = 400  # a reply to one more is a bare 503


def run_server(
    app: FastAPI,
    host: str,
    port: int,
    cert: str | None,
    key: str | None,
    announce: Callable[[str], object],
) -> None:
    """Until it is interrupted. `announce` gets the address, once requests will be answered."""
    _check_certificate(cert, key)
    with _bound(host, port) as door:
        address, port = door.getsockname()[:2]
        if not cert and not is_loopback(address):
            logging.getLogger("qbp").warning(
                "Without --cert, browsers on other devices will not allow the microphone. "
                "They can still send files."
            )
        name = "localhost" if address in ("0.0.0.0", "::") else host
        url = f"http{'s' if cert else ''}://{f'[{name}]' if ':' in name else name}:{port}"

        class Server(uvicorn.Server):
            async def startup(self, sockets: list[socket.socket] | None = None) -> None:
                await super().startup(sockets)
                announce(url)

        config = uvicorn.Config(
            app,
            ssl_certfile=cert,
            ssl_keyfile=key,
            log_level="warning",
            proxy_headers=False,  # a client must not choose its own address
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=10,
        )
        Server(config).run([door])


def _bound(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as cause:
        if getattr(cause, "errno", None) == errno.EADDRINUSE:
            raise OptionError(f"Port {port} is in use. Choose another with --port.") from cause
        reason = getattr(cause, "strerror", None) or cause
        raise OptionError(f"qbp cannot serve on {host}, port {port}: {reason}.") from cause


def _check_certificate(cert: str | None, key: str | None) -> None:
    if key and not cert:
        raise OptionError("--key needs its certificate. Name it with --cert.")
    if cert:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
        except OSError as cause:
            raise OptionError(
                f"{' and '.join(filter(None, (cert, key)))} must hold a certificate and its key, "
                f"as PEM with no password ({cause.strerror or cause})."
            ) from cause
