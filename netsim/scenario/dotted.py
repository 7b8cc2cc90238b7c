"""Dotted keys, such as "streams.east.nodes.R.threshold", and the nested tables that they mean."""

from collections.abc import Mapping
from typing import Any

from netsim.scenario import values
from netsim.scenario.keys import KEYS, SUBTABLES
from netsim.scenario.responses import curve

# The value of each of these keys is a table, whose entries can be set alone.
_OPEN = ("options", "response", "duct", "walls", "assumed")
_DATA = {"file", "times", "values"}  # the parts of a response that supply its numbers


def path(key: str) -> tuple[str, ...]:
    """Split a dotted key into the names of its tables and its key. A name may itself have dots.

    >>> path("nodes.R.2.options.margin"), path("molecules")
    (('nodes', 'R.2', 'options', 'margin'), ('molecules',))
    """
    table, _, rest = key.partition(".")
    if table in _OPEN and rest:
        return table, rest
    if table not in SUBTABLES:
        return (key,)
    for inner in ("nodes", "options") if table == "streams" else ("options",):
        name, found, below = rest.partition(f".{inner}.")
        if found:
            return table, name, *path(f"{inner}.{below}")
    name, _, last = rest.rpartition(".")
    return (table, name, last) if name else (key,)


def key_of(name: str) -> str:
    """Return a dotted key without its scope, such as "threshold" for "nodes.R2.threshold"."""
    parts = path(name.removeprefix("assumed."))
    while len(parts) > 2:
        parts = parts[2:]
    return ".".join(parts)


def is_setting(name: str) -> bool:
    """Tell whether a name is a scenario key, plain or dotted."""
    return name in KEYS or len(path(name)) > 1


def flattened(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return the keys with nested tables turned into dotted keys, so that both spellings agree."""
    flat: dict[str, Any] = {}
    for key, value in keys.items():
        name, is_table = f"{prefix}{key}", isinstance(value, Mapping)
        # A response without a file or numbers changes parts of the present one, and keeps the rest.
        is_part = is_table and name == "response" and value and _DATA.isdisjoint(value)
        if is_part or (is_table and key_of(name) == "options"):
            flat |= {f"{name}.{option}": item for option, item in value.items()}
        elif is_table and name == "assumed":
            flat |= {f"{name}.{inner}": item for inner, item in flattened(value).items()}
        elif is_table and key in SUBTABLES and all(isinstance(v, Mapping) for v in value.values()):
            for member, own in value.items():
                flat |= flattened(own, f"{name}.{member}.")
        else:
            flat[name] = value
    return flat


def assigned(keys: Mapping[str, Any], parts: tuple[str, ...], value: Any) -> dict[str, Any]:
    """Return a copy of nested tables in which the key at the path `parts` is set to a value."""
    if parts[0] == "response" and parts[1:]:
        return {**keys, "response": curve.changed(keys.get("response"), parts[1], value)}
    if parts[0] == "assumed" and parts[1:]:
        table = flattened(keys.get("assumed") or {})  # It may still be nested, as in a file.
        return {**keys, "assumed": table | {parts[1]: value}}
    if parts[0] in KEYS and not isinstance(keys.get(parts[0]), Mapping):
        keys = {**keys, parts[0]: None}  # It may be the word "none".
    return _within(keys, parts, value)


def _within(table: Mapping[str, Any], parts: tuple[str, ...], value: Any) -> dict[str, Any]:
    first = values.spelled_as_in(parts[0], table)
    entry = _within(table.get(first) or {}, parts[1:], value) if parts[1:] else value
    return {**table, first: entry}
