"""The part of `netsim check` that shows the nodes' plan beside the real world."""

import json
from typing import Any

import pandas as pd

from netsim.cli.screen import table
from netsim.network.budget import PARTS
from netsim.network.network import Network
from netsim.results import labels
from netsim.results.budget import budget_table
from netsim.scenario import dotted
from netsim.scenario.graphs.dag import line_length
from netsim.scenario.keys import AXES, KEYS
from netsim.scenario.responses.curve import Curve


def show(network: Network) -> None:
    """Print each assumption beside the truth, and the counts that follow from each."""
    if not network.channel.is_at_rest:
        print("\nThese are the counts with every node in its place. Each trial has its own.")
    if not (assumed := network.given.assumed):
        return
    print("\nThe nodes assume another world.\n")
    table(
        {
            "key": assumed,
            "real": [_text(key, _real(network, key)) for key in assumed],
            "assumed": [_text(key, value) for key, value in assumed.items()],
        }
    )
    real, planned = _counts(network), _counts(network.planned)
    names = ["node", *["stream"] * (len(network.schedule.starts) > 1), "senders"]
    columns = {name: list(real.index.get_level_values(name)) for name in names}
    for part in ("signal", "interference"):
        for whose, counts in (("real", real), ("assumed", planned)):
            columns[f"{whose}\n{part}"] = [labels.count(count) for count in counts[part]]
    print()
    table(columns)


def _counts(network: Network) -> pd.DataFrame:
    """Return each link's signal and all its interference, as means over its cells."""
    rows = budget_table(network)
    rows["interference"] = rows[list(PARTS[1:])].sum(axis=1)
    return rows.groupby(["node", "stream", "senders"], sort=False)[
        ["signal", "interference"]
    ].mean()


def _real(network: Network, key: str) -> Any:
    """Return the real value of an assumed key, or "various" if nodes or types differ in it."""
    scenario, (scope, *inner), bare = network.scenario, dotted.path(key), dotted.key_of(key)
    if bare in ("distance", "hop_length") and (length := line_length(scenario)):
        return length if bare == "distance" else length / (len(network.nodes) - 1)
    if bare not in KEYS:  # It is one part of a table. A response keeps only its final numbers.
        whole = getattr(scenario, scope)
        return whole.get(inner[0]) if isinstance(whole, dict) else whole and "as given"
    if KEYS[bare].per == "node":
        nodes = [n for n in network.nodes.values() if scope != "nodes" or n.name == inner[0]]
        found = {n.position[AXES.index(bare)] if bare in AXES else getattr(n, bare) for n in nodes}
    elif KEYS[bare].per == "type":
        types = network.channel.families.items()
        names = [n for n, family in types if not inner or inner[0] in (n, family)]
        found = {network.channel.setting(name, bare) for name in names}
    else:
        return getattr(scenario, bare)
    return found.pop() if len(found) == 1 else "various"


def _text(key: str, value: Any) -> str:
    if isinstance(value, Curve) or callable(value):
        return "a function" if callable(value) else "a table"
    if isinstance(value, dict):
        return ", ".join(f"{part} = {_text(f'{key}.{part}', x)}" for part, x in value.items())
    if value is None or isinstance(value, str):
        return value or "none"
    return labels.text(key, value if isinstance(value, int | float) else json.dumps(value))
