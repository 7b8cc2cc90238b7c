"""Where a setting is looked for: the stream's node, the node, the stream, and then the scenario."""

from typing import Any, NamedTuple

from netsim.scenario.declaration import KeyTable
from netsim.scenario.keys import Keys
from netsim.scenario.values import spelled_as_in


class Scope(NamedTuple):
    prefix: str  # of its keys, when they are dotted
    table: KeyTable
    is_one_node: bool


def around(keys: Keys, stream: str | None, node: str) -> list[Scope]:
    """The tables that bear on a node in a stream, narrowest first."""
    flow = keys.streams.get(spelled_as_in(stream, keys.streams)) if stream else None
    found = [
        (f"streams.{stream}.nodes.{node}.", flow and _member(flow.nodes, node), True),
        (f"nodes.{node}.", keys.nodes.get(node), True),
        (f"streams.{stream}.", flow, False),
        ("", keys, False),
    ]
    return [Scope(prefix, table, one) for prefix, table, one in found if table is not None]


def setting(scopes: list[Scope], key: str) -> Any:
    values = (getattr(scope.table, key, None) for scope in scopes)
    return next((value for value in values if value is not None), None)


def of_type(keys: Keys, molecule_type: str, key: str) -> Any:
    value = getattr(keys.molecule_types.get(molecule_type), key, None)
    return getattr(keys, key) if value is None else value


def _member(tables: dict[str, Any], name: str) -> Any:
    return tables.get(spelled_as_in(name, tables))
