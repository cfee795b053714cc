import httpx
import pytest
from fastapi.testclient import TestClient

import qbp
from qbp.web import create_app
from qbp.web.serving import hosts_to_allow
from tests.material import midi, random_tune, track

SONG = {"files": ("mine.mid", midi(track(random_tune(77))))}


def local_client(**options):
    return TestClient(create_app(**options), client=("127.0.0.1", 50_000))


@pytest.mark.parametrize("method", ["GET", "POST"])
@pytest.mark.parametrize(
    "path", ["/", "/page/main.js", "/openapi.json", "/api/songs", "/api/match", "/missing"]
)
def test_every_route_refuses_another_name(method, path):
    reply = local_client(allowed_hosts=[]).request(method, path, headers={"Host": "site.example"})
    assert reply.status_code == 403
    assert "--allow-host" in reply.json()["error"]
    assert reply.headers["X-Content-Type-Options"] == "nosniff"


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost", 200),
        ("LOCALHOST.:8000", 200),
        ("127.0.0.1:8000", 200),
        ("[::1]:8000", 200),
        ("Tunes.Example:443", 200),
        ("[fd00:0::1]", 200),
        ("", 403),
        ("0.0.0.0:8000", 403),
        ("localhost.site.example", 403),
        ("127.0.0.1.site.example", 403),
        ("site.example@localhost", 403),
        ("localhost:site.example", 403),
        ("more.tunes.example", 403),
        ("[::1", 403),
    ],
)
def test_only_loopback_and_allowed_names_are_answered(host, status):
    client = local_client(allowed_hosts=["tunes.example:8443", "fd00::1"])
    headers = {"Host": host, "X-Forwarded-Host": "localhost"}
    assert client.get("/", headers=headers).status_code == status


def test_the_app_answers_any_name_unless_it_is_told_otherwise():
    assert local_client().get("/", headers={"Host": "site.example"}).status_code == 200


def test_one_name_needs_no_list():
    assert local_client(allowed_hosts="testserver").get("/").status_code == 200


@pytest.mark.parametrize("name", ["", "*", "*.example", "https://tunes.example", "a..b"])
def test_what_is_not_a_name_cannot_be_allowed(name):
    with pytest.raises(qbp.OptionError, match="is not a host name"):
        create_app(allowed_hosts=[name])


def test_an_allowed_name_adds_songs_only_with_the_token():
    without = local_client(allowed_hosts=["testserver"])
    assert without.get("/api/about").json()["adding"] == "refused"
    assert without.post("/api/songs", files=SONG).status_code == 403
    guarded = local_client(allowed_hosts=["testserver"], token="sesame")
    assert guarded.post("/api/songs", files=SONG).status_code == 401
    reply = guarded.post("/api/songs", files=SONG, headers={"Authorization": "Bearer sesame"})
    assert reply.json()["added"] == 1


def test_names_are_checked_only_on_loopback(caplog):
    assert hosts_to_allow("localhost", 0, ["tunes.example"]) == ["localhost", "tunes.example"]
    assert hosts_to_allow("0.0.0.0", 0, []) is None
    assert not caplog.text
    assert hosts_to_allow("0.0.0.0", 0, ["tunes.example"]) is None
    assert "--allow-host changes nothing" in caplog.text


def test_serve_checks_the_name(serving):
    expected = {"localhost": 200, "a.example": 200, "b.example": 200, "c.example": 403}
    with serving("--allow-host", "a.example", "--allow-host", "b.example") as url:
        replies = {host: httpx.get(f"{url}/api/songs", headers={"Host": host}) for host in expected}
    assert {host: reply.status_code for host, reply in replies.items()} == expected
