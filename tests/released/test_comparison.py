"""Each kind of break is caught and named, and each kind of addition is let through."""

from dataclasses import field, make_dataclass
from typing import Annotated, NamedTuple

import click
import pytest
from fastapi import FastAPI, Form, Query

from tests.released.commands import describe_command
from tests.released.comparison import breaks
from tests.released.installation import describe_project
from tests.released.library import describe_names
from tests.released.routes import describe_routes
from tests.released.shapes import describe_json


def check(released, current, expected):
    """`expected` is a part of one message, or `None` for a change that is allowed."""
    found = breaks(released, current)
    if expected is None:
        assert found == []
    else:
        assert any(expected in message for message in found), found


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda query, rate=8, *, top=5: 0, None),
        (lambda query, rate=8, more=1, *, other=2, top=5: 0, None),
        (lambda query=None, rate=8, top=5: 0, None),
        (lambda query, rate=8: 0, "f: parameter top was removed"),
        (lambda take, rate=8, *, top=5: 0, "f: parameter query was removed or renamed"),
        (lambda query, more=1, rate=8, *, top=5: 0, "rate changed its 'position' from 1 to 2"),
        (lambda query, *, rate=8, top=5: 0, "rate changed its 'passed by'"),
        (lambda query, /, rate=8, *, top=5: 0, "query changed its 'passed by'"),
        (lambda query, rate=8, *, top=3: 0, "top changed its 'default' from 5 to 3"),
        (lambda query, rate=8, *, top: 0, "top is newly required"),
        (lambda query, rate=8, *, top=5, db: 0, "db is newly required"),
    ],
)
def test_parameters(function, expected):
    released = describe_names({"f": lambda query, rate=8, *, top=5: 0})
    check(released, describe_names({"f": function}), expected)


def test_a_name_may_be_added_but_not_removed():
    one = describe_names({"f": lambda query: 0})
    two = describe_names({"f": lambda query: 0, "g": lambda query: 0})
    check(one, two, None)
    check(two, one, "g was removed")


def song(fields=("title", "artist"), **changes):
    members = {
        "seconds": property(lambda self: 0),
        "save": lambda self, path: 0,
        "load": classmethod(lambda cls, path: 0),
        "__len__": lambda self: 0,
    }
    kept = {name: value for name, value in (members | changes).items() if value}
    return describe_names({"Song": make_dataclass("Song", fields, namespace=kept)})


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"fields": ["title", "artist", ("year", int, field(default=0))]}, None),
        ({"play": lambda self, speed: 0, "__iter__": lambda self: 0}, None),
        ({"fields": ["title"]}, "Song.artist was removed"),
        ({"fields": ["artist", "title"]}, "title changed its 'position'"),
        ({"fields": ["title", "artist", "year"]}, "year is newly required"),
        ({"seconds": None}, "Song.seconds was removed"),
        ({"seconds": lambda self: 0}, "from 'attribute' to 'method'"),
        ({"save": lambda self, file: 0}, "Song.save: parameter path was removed"),
        ({"load": lambda self, path: 0}, "from 'class method' to 'method'"),
        ({"__len__": None}, "Song changed its 'protocols'"),
    ],
)
def test_classes(changes, expected):
    check(song(), song(**changes), expected)


def test_a_named_tuple_may_not_grow():
    class Short(NamedTuple):
        onset: float

    class Long(NamedTuple):
        onset: float
        velocity: int = 96

    check(describe_names({"Note": Short}), describe_names({"Note": Long}), "'length' from 1 to 2")


def test_an_exception_keeps_its_bases_wherever_it_lives():
    def error(module, *bases):
        return describe_names({"Error": type("Error", bases, {"__module__": module})})

    check(error("here", ValueError), error("there", ValueError, KeyError), None)
    check(error("here", ValueError), error("here", Exception), "Error changed its 'bases'")


def command(name="match", arguments=("file", "db"), spellings=("-t", "--top"), more=(), **changes):
    settings = {"type": click.IntRange(1, 9), "default": 5, "envvar": "TOP"} | changes
    parameters = [click.Argument([argument]) for argument in arguments]
    parameters += [click.Option(spellings, **settings), *more]
    group = click.Group(commands=[click.Command(name, params=parameters)])
    return describe_command(group, "qbp")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"more": [click.Option(["--new"])], "type": click.IntRange(0)}, None),
        ({"spellings": ["-t", "-n", "--top"]}, None),
        ({"name": "find"}, "qbp match was removed"),
        ({"arguments": ["db", "file"]}, "argument FILE changed its 'position'"),
        ({"arguments": ["file", "db", "out"]}, "argument OUT is newly required"),
        ({"spellings": ["--top"]}, "flag -t was removed"),
        ({"spellings": ["-t", "--best"]}, "flag --top was removed"),
        ({"is_flag": True, "type": None, "default": False}, "'values' from 1 to 0"),
        ({"default": 3}, "'default' from 5 to 3"),
        ({"type": click.IntRange(2, 9)}, "'minimum' from 1 to 2"),
        ({"type": click.IntRange(1, 8)}, "'maximum' from 9 to 8"),
        ({"envvar": None}, "lost its 'environment'"),
        ({"more": [click.Option(["--new"], required=True)]}, "flag --new is newly required"),
    ],
)
def test_commands(changes, expected):
    check(command(), command(**changes), expected)


def test_a_flag_keeps_its_choices_and_may_still_be_repeated():
    def flag(choices, multiple=True):
        return command(type=click.Choice(choices), default=None, multiple=multiple)

    check(flag(["a", "b"]), flag(["a", "b", "c"]), None)
    check(flag(["a", "b"]), flag(["a"]), "changed its 'choices'")
    check(flag(["a", "b"]), flag(["a", "b"], multiple=False), "lost its 'repeats'")


Field = Annotated[str, Form()]


def released_route(audio: Field, top: int = 5): ...
def with_an_option(audio: Field, top: int = 5, method: Field = ""): ...
def with_a_renamed_field(sound: Field, top: int = 5): ...
def with_a_required_field(audio: Field, method: Field, top: int = 5): ...
def with_a_required_query(audio: Field, top: Annotated[int, Query()]): ...


def route(endpoint, method="POST", path="/match"):
    app = FastAPI()
    app.add_api_route(path, endpoint, methods=[method])
    return describe_routes(app.openapi())


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        (route(with_an_option) | route(released_route, path="/new"), None),
        (route(released_route, path="/find"), "POST /match was removed"),
        (route(released_route, method="PUT"), "POST /match was removed"),
        (route(with_a_renamed_field), "audio was removed"),
        (route(with_a_required_field), "method is newly required"),
        (route(with_a_required_query), "query top is newly required"),
    ],
)
def test_routes(current, expected):
    check(route(released_route), current, expected)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ({"found": False, "matches": [{"score": 2.5, "new": 1}], "more": None}, None),
        ({"matches": [{"score": 1.5}]}, "reply: found was removed"),
        ({"found": True, "matches": [{"points": 1.5}]}, "matches: each: score was removed"),
        ({"found": 1, "matches": [{"score": 1.5}]}, "from ['boolean'] to ['integer']"),
        ({"found": True, "matches": [{"score": 1.5}, {"score": None}]}, "score changed"),
    ],
)
def test_json(value, expected):
    released = describe_json("reply", {"found": True, "matches": [{"score": 1.5}]})
    check(released, describe_json("reply", value), expected)


@pytest.mark.parametrize(
    ("extras", "expected"),
    [
        ('mic = ["qbp[midi]", "sounddevice"], midi = ["python-rtmidi"]', None),
        ('mic = ["sounddevice"], midi = ["python-rtmidi"]', "extra mic changed its 'packages'"),
        ('live = ["python-rtmidi", "sounddevice"]', "extra mic was removed"),
    ],
)
def test_extras(extras, expected):
    def project(table):
        return describe_project(f"[project]\nscripts = {{}}\noptional-dependencies = {{{table}}}")

    check(project('mic = ["python-rtmidi", "sounddevice"]'), project(extras), expected)
