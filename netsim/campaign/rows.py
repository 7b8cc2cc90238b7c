"""Result rows: one for each destination of a point, as plain data."""

import json
import math
from collections.abc import Mapping
from typing import Any

from netsim.engines import engine_of
from netsim.estimates.intervals import Estimate
from netsim.estimates.tally import Tally
from netsim.network.identity import digest, of_response
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.scenario import dotted
from netsim.scenario.curve import Curve
from netsim.scenario.dag import line_length
from netsim.scenario.keys import KEYS, Settings
from netsim.scenario.scenario import Scenario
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
_DIFFUSION = "diffusion", "degradation", "flow", "radius", "receiver"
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
            names = {"destination": node.host, "stream": node.stream}
            rows.append(settings | threshold | names | outcomes | provenance)
    return rows


def scenario_text(scenario: Scenario) -> str:
    """The scenario as the text of a .json scenario file."""
    return json.dumps(scenario.to_dict(), default=_cell, ensure_ascii=False)


def _settings(network: Network, swept: Mapping[str, Any]) -> Row:
    scenario = network.scenario
    used, row = dict(scenario) | network.overridden(), {}
    for column, key in SETTINGS.items():
        is_part = KEYS[key].kind.is_vector and used[key]
        row[column] = used[key]["xyz".index(column[-1])] if is_part else _cell(used[key], key)
    if not isinstance(row["threshold_rule"], str):
        row["threshold_rule"] = "fixed"
    if all(node.threshold is None for node in network):
        row["threshold_rule"] = None
    if callable(scenario.response):  # whose name need not be its own
        row["response"] += f" {of_response(network)[:8]}"
    if scenario.response:  # which stands for all of these
        row |= {column: None for column, key in SETTINGS.items() if key in _DIFFUSION}
    if row["lookahead"] is None and len(waits := {n.lookahead for n in network.receivers}) == 1:
        row["lookahead"] = waits.pop()
    row |= {f"options.{name}": _cell(value) for name, value in (scenario.options or {}).items()}
    if length := line_length(scenario):
        row["distance"] = length
        row["relays"] = scenario.relays or 0
        if any(own.position for name, own in scenario.nodes.items() if name in ("S", "D")):
            row["distance"] = math.dist(network.nodes["S"].position, network.nodes["D"].position)
    if row["gain"] is None and len(gains := {n.gain for n in network if n.amplifies}) == 1:
        row["gain"] = gains.pop()
    for key, value in swept.items():
        if key not in row and key != "trials":
            if dotted.key_of(key) == "threshold" and isinstance(value, str):
                value = _chosen(network, key.removesuffix("threshold"))
            row[key] = _cell(value, dotted.key_of(key))
    return row


def _chosen(network: Network, prefix: str) -> float | None:
    """The threshold that a rule chose for the nodes in a scope, if they have one in common."""
    inside = (
        n for n in network if any(s.prefix.split() == prefix.split() for s in network.scopes(n))
    )
    chosen = {node.threshold for node in inside} - {None}
    return _number(chosen.pop()) if len(chosen) == 1 else None


def _threshold(network: Network, destination: Node) -> float | None:
    """The common threshold; where the nodes have none in common, the destination's own."""
    common = {n.threshold for n in network if network.own(n, "threshold") is None} - {None}
    return _number(common.pop() if len(common) == 1 else destination.threshold)


def _costs(network: Network, node: Node) -> Row:
    source = network.nodes[node.source]
    lateness = node.clock_offset - source.clock_offset
    return {
        "bit_rate": 1 / (network.step * network.bit_interval),
        "delay": (node.first - source.first) * network.bit_interval + lateness,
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


def _cell(value: Any, key: str = "") -> Any:
    if isinstance(value, type):
        return registry.label(value)
    if isinstance(value, Curve):
        return f"table {digest([value.times, value.counts.tolist()])[:8]}"
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, tuple | dict):
        return json.dumps(value, ensure_ascii=False)
    return (
        None
        if isinstance(value, str) and key in KEYS and value == KEYS[key].default_word
        else value
    )
