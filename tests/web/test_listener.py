"""Slow callers on real sockets, against a server of the test's own on loopback."""

import asyncio
import socket
import ssl
import threading
import time
from contextlib import ExitStack, suppress
from http.client import HTTPResponse
from urllib.parse import urlsplit

import httpx
import pytest
from fastapi import FastAPI, Request, Response

from qbp.web import connections, limits, listener
from qbp.web.serving import Server
from tests.material import ROOT

PATIENCE = 30  # s, for what should happen at once
LONG_REPLY = 24 * 2**20  # bytes: more than the system's buffers hold
HALF_HEADERS = b"GET /api/short HTTP/1.1\r\nHost: localhost\r\nX-Slow: "


def get(path):
    return f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()


def upload_headers(size):
    return (
        "POST /api/match HTTP/1.1\r\nHost: localhost\r\n"
        f"Content-Type: multipart/form-data; boundary=b\r\nContent-Length: {size}\r\n\r\n"
    ).encode()


def reply_on(client):
    reply = HTTPResponse(client)
    reply.begin()
    return reply


def is_closed(client):
    """Waits for the server to close it, and discards whatever comes first."""
    try:
        while client.recv(2**20):
            pass
    except TimeoutError:
        return False
    except OSError:
        return True
    return True


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


class Site:
    """A small app behind the real limits and the real server, which runs in a thread."""

    def __init__(self, stack, cert):
        self.working = threading.Event()
        self.go_on = threading.Event()
        self._stack = stack
        self._cert = cert

    def start(self):
        door = self._stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._address = door.getsockname()
        key = self._cert and self._cert.with_name("key.pem")
        ready = threading.Event()
        self._server = Server(self._app(), door, cert=self._cert, key=key, on_ready=ready.set)
        thread = threading.Thread(target=self._server.run)
        thread.start()
        self._stack.callback(thread.join)
        self._stack.callback(setattr, self._server, "should_exit", True)
        self._stack.callback(self.go_on.set)
        assert ready.wait(PATIENCE)

    def connect(self, first_bytes=b"", shake_hands=True):
        client = socket.create_connection(self._address, PATIENCE)
        if self._cert and shake_hands:
            trusting = ssl.create_default_context(cafile=self._cert)
            client = trusting.wrap_socket(client, server_hostname="127.0.0.1")
        self._stack.enter_context(client)
        client.sendall(first_bytes)
        return client

    def open_connections(self):
        return len(self._server.server_state.connections)

    def _app(self):
        app = FastAPI()
        app.add_middleware(limits.Limits, check=lambda _: None)

        @app.get("/api/short")
        async def short():
            return "short"

        @app.get("/api/long")
        async def long():
            return Response(bytes(LONG_REPLY))

        @app.get("/api/wait")
        async def wait():
            self.working.set()
            await asyncio.to_thread(self.go_on.wait, PATIENCE)

        @app.post("/api/match")
        async def size(request: Request):
            return len(await request.body())

        return app


@pytest.fixture(params=["http", "https"])
def site(request, monkeypatch, caplog):
    """Nothing times out unless a test shortens its limit, and nothing may be logged."""
    monkeypatch.setattr(connections, "WAIT_SECONDS", 600)
    monkeypatch.setattr(limits, "IDLE_SECONDS", 600)
    monkeypatch.setattr(listener, "SWEEP_SECONDS", 0.02)
    cert = request.getfixturevalue("certificate") if request.param == "https" else None
    with ExitStack() as stack:
        yield Site(stack, cert)
    assert not caplog.get_records("call")


@pytest.fixture
def lose_patience(monkeypatch):
    return lambda: monkeypatch.setattr(connections, "WAIT_SECONDS", 0.2)


def test_a_silent_connection_is_closed_even_before_its_handshake(site, lose_patience):
    site.start()
    lose_patience()
    assert is_closed(site.connect(shake_hands=False))


@pytest.mark.parametrize("earlier_requests", [0, 1])
def test_dripping_headers_are_cut_off(site, lose_patience, earlier_requests):
    site.start()
    client = site.connect()
    for _ in range(earlier_requests):
        client.sendall(get("/api/short"))
        assert reply_on(client).read() == b'"short"'
    client.sendall(HALF_HEADERS)
    lose_patience()
    with pytest.raises((ConnectionError, ssl.SSLError)):
        for _ in range(PATIENCE * 50):
            client.sendall(b"a")
            time.sleep(0.02)


@pytest.mark.parametrize(
    "requests",
    [get("/api/long"), get("/api/long") + get("/api/short")],
    ids=["one", "pipelined"],
)
def test_a_client_that_never_reads_is_dropped(site, lose_patience, requests):
    site.start()
    client = site.connect(requests)
    assert reply_on(client).status == 200
    assert reply_on(site.connect(get("/api/short"))).status == 200
    lose_patience()
    assert eventually(lambda: site.open_connections() == 0)


def test_unread_replies_are_bounded_and_the_one_that_stays_is_whole(site, monkeypatch):
    monkeypatch.setattr(listener, "MOST_UNREAD", 1)
    site.start()
    assert len(reply_on(site.connect(get("/api/long"))).read()) == LONG_REPLY
    for _ in range(3):
        assert reply_on(site.connect(get("/api/long"))).status == 200
    assert eventually(lambda: site.open_connections() <= 2)


def test_a_slow_upload_and_a_slow_answer_outlast_the_wait_for_headers(site, lose_patience):
    site.start()
    upload = site.connect(upload_headers(2) + b"a")
    waiting = site.connect(get("/api/wait"))
    assert site.working.wait(PATIENCE)
    silent = site.connect()
    lose_patience()
    assert is_closed(silent)
    upload.sendall(b"b")
    site.go_on.set()
    assert reply_on(upload).read() == b"2"
    assert reply_on(waiting).status == 200


@pytest.mark.parametrize(
    "slow",
    [
        {"shake_hands": False},
        {"first_bytes": HALF_HEADERS},
        {"first_bytes": upload_headers(10**6) + bytes(1000)},
    ],
    ids=["silent", "half-headers", "upload"],
)
def test_a_crowd_costs_nobody_else_an_answer(site, monkeypatch, slow):
    monkeypatch.setattr(listener, "MOST_CONNECTIONS", 10)
    site.start()
    phone = site.connect(upload_headers(200_001) + bytes(200_000))
    waiting = site.connect(get("/api/wait"))
    assert site.working.wait(PATIENCE)
    crowd = [site.connect(**slow) for _ in range(30)]
    assert reply_on(site.connect(get("/api/short"))).status == 200
    assert is_closed(crowd[0])
    assert site.open_connections() <= 10
    phone.sendall(b"a")
    site.go_on.set()
    assert reply_on(phone).read() == b"200001"
    assert reply_on(waiting).status == 200


def test_a_newcomer_may_pause_before_it_speaks(site, monkeypatch):
    monkeypatch.setattr(listener, "MOST_CONNECTIONS", 10)
    site.start()
    for _ in range(10):
        site.connect(upload_headers(10**6) + bytes(1000))
    newcomer = site.connect()
    assert reply_on(site.connect(get("/api/short"))).status == 200
    newcomer.sendall(get("/api/short"))
    assert reply_on(newcomer).status == 200


def test_serve_answers_beside_more_slow_callers_than_it_may_open_files(serving):
    resource = pytest.importorskip("resource")
    if listener.connection_limit() < listener.MOST_CONNECTIONS:
        pytest.skip("this process may not open enough files")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))

    take = (ROOT / "queries" / "guitar-greensleeves.ogg").read_bytes()
    with serving(preexec_fn=limit_files) as url, ExitStack() as crowd:
        address = "127.0.0.1", urlsplit(url).port
        spills_to_disk = upload_headers(10**6) + bytes(300_000)
        for first_bytes in [spills_to_disk, b"", HALF_HEADERS] * 150:
            client = crowd.enter_context(socket.create_connection(address, PATIENCE))
            with suppress(ConnectionError):  # it has been dropped already
                client.sendall(first_bytes)
        reply = httpx.post(f"{url}/api/match", files={"audio": take}, timeout=120)
    assert reply.json()["matches"][0]["title"] == "Greensleeves"
