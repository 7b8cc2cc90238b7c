"""Result rows: one for each destination of a point, as plain data."""

import json
import math
from collections.abc import Mapping
from typing import Any

from netsim.engines import engine_of
from netsim.estimates.intervals import Estimate
from netsim.estimates.tally import Tally
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.scenario import sweeps
from netsim.scenario.keys import KEYS, Settings
from netsim.scenario.scenario import Scenario
from netsim.scenario.values import spelled_as_in
from netsim.strategies import registry
from netsim.version import __version__

Row = dict[str, Any]


def _columns(key: str) -> list[str]:
    kind = KEYS[key].kind
    if kind.is_vector:
        return [f"{key}_{axis}" for axis in "xyz"]
    # A threshold may be chosen by a rule, and the trials that were run are an outcome.
    special = {"threshold": ["threshold", "threshold_rule"], "trials": []}
    return special.get(key, [key] if kind.column else [])


# The columns that every row begins with, each with its key.
SETTINGS = {column: key for key in Settings.model_fields for column in _columns(key)}
_COUNTS = "errors", "bits_sent", "trials"
_OUTCOMES = *Estimate._fields, *_COUNTS, "bit_rate", "delay", "molecules_per_bit"


def point_rows(
    network: Network,
    swept: Mapping[str, Any],
    measured: tuple[Tally, Estimate] | None,
    stopped: str,
    error: str | None = None,
) -> list[Row]:
    """`network` has the thresholds that were used. Without `measured`, outcomes are missing."""
    provenance = {"stopped": stopped, "error": error, "version": __version__}
    provenance["scenario"] = scenario_text(network.given)
    settings = _settings(network, swept)
    rows = []
    for index, node in enumerate(network):
        if not node.children:
            outcomes = dict.fromkeys(_OUTCOMES) | _costs(network, node)
            if measured:
                outcomes |= _outcomes(network, node, index, *measured)
            threshold = {"threshold": _threshold(network, node)}
            rows.append(settings | threshold | {"destination": node.name} | outcomes | provenance)
    return rows


def scenario_text(scenario: Scenario) -> str:
    """The scenario as the text of a .json scenario file."""
    return json.dumps(scenario.to_dict(), default=registry.label, ensure_ascii=False)


def _settings(network: Network, swept: Mapping[str, Any]) -> Row:
    scenario = network.scenario
    used, row = dict(scenario) | network.overridden(), {}
    for column, key in SETTINGS.items():
        is_part = KEYS[key].kind.is_vector and used[key]
        row[column] = used[key]["xyz".index(column[-1])] if is_part else _cell(used[key])
    if not isinstance(row["threshold_rule"], str):
        row["threshold_rule"] = "fixed"
    if all(node.threshold is None for node in network):
        row["threshold_rule"] = None
    if scenario.edges is None:
        row["relays"] = scenario.relays or 0
        if any(own.position for name, own in scenario.nodes.items() if name in ("S", "D")):
            row["distance"] = math.dist(network.nodes["S"].position, network.nodes["D"].position)
    if row["gain"] is None and len(gains := {n.gain for n in network if n.amplifies}) == 1:
        row["gain"] = gains.pop()
    for key, value in swept.items():
        if key not in row and key != "trials":
            _, name, own_key = sweeps.split(key)
            if own_key == "threshold" and isinstance(value, str):
                value = _number(network.nodes[spelled_as_in(name, network.nodes)].threshold)
            row[key] = _cell(value)
    return row


def _threshold(network: Network, destination: Node) -> float | None:
    """The common threshold; where the nodes have none in common, the destination's own."""
    own = {name for name, keys in network.scenario.nodes.items() if keys.threshold is not None}
    common = {node.threshold for node in network if node.name not in own} - {None}
    return _number(common.pop() if len(common) == 1 else destination.threshold)


def _costs(network: Network, node: Node) -> Row:
    lateness = node.clock_offset - network.nodes[node.source].clock_offset
    return {
        "bit_rate": 1 / (network.step * network.bit_interval),
        "delay": node.depth * network.bit_interval + lateness,
    }


def _outcomes(network: Network, node: Node, index: int, tally: Tally, estimate: Estimate) -> Row:
    bits_sent = tally.bits_sent
    stream = [other.source == node.source for other in network]
    row: Row = {name: _number(values[index]) for name, values in estimate._asdict().items()}
    row["molecules_per_bit"] = float(tally.molecules[stream].sum() / bits_sent)
    if engine_of(network).is_sampled:
        row["trials"] = tally.trials
    if engine_of(network).counts_errors:
        row |= {"errors": int(tally.errors[index]), "bits_sent": bits_sent}
    return row


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, float) and not math.isnan(value) else None


def _cell(value: Any) -> Any:
    if isinstance(value, type):
        return registry.label(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, tuple) else value
