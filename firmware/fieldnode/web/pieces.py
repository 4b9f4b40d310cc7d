"""JSON out of the API, in pieces."""

import json

from micropython import const

if False:
    from collections.abc import Iterable, Iterator

SHOWN = const(16)  # values of a point


def array(items: "Iterable") -> "Iterator[str]":
    """The pieces of a JSON array, one for each item."""
    mark = "["
    for item in items:
        yield mark + json.dumps(item)
        mark = ","
    yield "[]" if mark == "[" else "]"


def members(fields: dict) -> str:
    """An object's members without its braces, and a comma."""
    return json.dumps(fields)[1:-1] + ","
