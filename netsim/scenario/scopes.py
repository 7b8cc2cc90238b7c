"""The lookup of a setting: in the stream's node, the node, the stream, and then the scenario."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from netsim.scenario.declaration import KeyTable
from netsim.scenario.keys import Keys
from netsim.scenario.values import spelled_as_in


class Scope(NamedTuple):
    prefix: str  # of its keys, when they are dotted
    table: KeyTable
    is_one_node: bool


def around(keys: Keys, stream: str | None, node: str) -> list[Scope]:
    """Return the tables that apply to a node in a stream, narrowest first."""
    in_stream = keys.streams.get(spelled_as_in(stream, keys.streams)) if stream else None
    in_role = in_stream and in_stream.nodes.get(spelled_as_in(node, in_stream.nodes))
    found = [
        (f"streams.{stream}.nodes.{node}.", in_role, True),
        (f"nodes.{node}.", keys.nodes.get(node), True),
        (f"streams.{stream}.", in_stream, False),
        ("", keys, False),
    ]
    return [Scope(prefix, table, one) for prefix, table, one in found if table is not None]


def setting(scopes: list[Scope], key: str) -> Any:
    """Return a key's value in the narrowest scope that sets it, or None."""
    for scope in scopes:
        if (value := vars(scope.table).get(key)) is not None:
            return value
    return None


def of_type(keys: Keys, names: Iterable[str], key: str) -> Any:
    """Return a per-type key from the first of the named tables that has it, or the scenario."""
    values = (getattr(keys.molecule_types.get(name), key, None) for name in names)
    return next((value for value in values if value is not None), getattr(keys, key))
