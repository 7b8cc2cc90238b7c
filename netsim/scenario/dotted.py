"""Dotted keys, such as "streams.east.nodes.R.threshold", and the nested tables that they mean."""

from collections.abc import Mapping
from typing import Any

from netsim.scenario import values
from netsim.scenario.keys import KEYS, SUBTABLES
from netsim.scenario.responses import curve

_OPEN = ("options", "response")  # keys whose value is a table, with entries that can be set alone


def path(key: str) -> tuple[str, ...]:
    """The way down to a key. A name may itself have dots.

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
    """A column without its scope: "threshold" for "nodes.R2.threshold"."""
    parts = path(name)
    while len(parts) > 2:
        parts = parts[2:]
    return ".".join(parts)


def is_setting(name: str) -> bool:
    return name in KEYS or len(path(name)) > 1


def flattened(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The keys with those in tables dotted, so that both spellings mean the same."""
    flat: dict[str, Any] = {}
    for key, value in keys.items():
        name, entries = f"{prefix}{key}", value.values() if isinstance(value, Mapping) else None
        is_part = name == "response" and entries and not value.keys() & {"file", "times", "values"}
        if is_part or (entries is not None and key_of(name) == "options"):
            flat |= {f"{name}.{option}": item for option, item in value.items()}
        elif entries is not None and key in SUBTABLES and all(map(_is_table, entries)):
            for member, own in value.items():
                flat |= flattened(own, f"{name}.{member}.")
        else:
            flat[name] = value
    return flat


def assigned(keys: Mapping[str, Any], parts: tuple[str, ...], value: Any) -> dict[str, Any]:
    """A copy of nested tables, with one value set."""
    if parts[0] == "response" and parts[1:]:
        return {**keys, "response": curve.changed(keys.get("response"), parts[1], value)}
    return _within(keys, parts, value)


def _within(table: Mapping[str, Any], parts: tuple[str, ...], value: Any) -> dict[str, Any]:
    first = values.spelled_as_in(parts[0], table)
    return {
        **table,
        first: _within(table.get(first) or {}, parts[1:], value) if parts[1:] else value,
    }


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping)
