"""Describes JSON by its keys and the types of its values."""

import json
from collections import defaultdict

TYPE_NAMES = {
    dict: "object",
    list: "array",
    str: "string",
    int: "integer",
    float: "number",
    bool: "boolean",
    type(None): "null",
}


def describe_json(name, *values):
    """Every key in any of the values, with the types that were seen there.

    >>> describe_json("reply", {"ranks": [1, None]})["reply: ranks: each"]
    {'types': ['integer', 'null']}
    """
    types = defaultdict(set)
    for value in json.loads(json.dumps(values)):
        for place, inner in walk(name, value):
            types[place].add(TYPE_NAMES[type(inner)])
    return {place: {"types": sorted(seen)} for place, seen in types.items()}


def walk(name, value):
    yield name, value
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from walk(f"{name}: {key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from walk(f"{name}: each", inner)
