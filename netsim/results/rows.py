"""Result rows: one for each destination of a point, as plain data."""

import json
import math
from collections.abc import Mapping
from typing import Any

from netsim.network.network import Network, Node
from netsim.results.intervals import Estimate
from netsim.results.tally import Tally
from netsim.scenario import sweeps
from netsim.scenario.scenario import Scenario
from netsim.scenario.values import spelled_as_in
from netsim.strategies import registry
from netsim.version import __version__

Row = dict[str, Any]

SETTINGS = (
    *("scheme", "protocol", "relays", "distance", "molecules", "molecule_budget", "threshold"),
    *("threshold_rule", "fusion", "gain", "weights", "clock_offset", "radius", "bit_interval"),
    *("samples", "sample_spacing", "bits", "p1", "message", "diffusion", "degradation"),
    *("flow_x", "flow_y", "flow_z", "noise", "observation", "memory", "engine", "toss"),
    *("precision", "max_trials", "seed"),
)
_OUTCOMES = (
    *Estimate._fields,
    "errors",
    "bits_sent",
    "trials",
    "bit_rate",
    "delay",
    "molecules_per_bit",
)


def point_rows(
    scenario: Scenario,
    network: Network,
    swept: Mapping[str, Any],
    measured: tuple[Tally, Estimate] | None,
    stopped: str,
    error: str | None = None,
) -> list[Row]:
    """`network` has the thresholds that were used. Without `measured`, outcomes are missing."""
    provenance = {
        "stopped": stopped,
        "error": error,
        "version": __version__,
        "scenario": scenario_text(scenario),
    }
    settings = _settings(scenario, network, swept)
    rows = []
    for index, node in enumerate(network):
        if not node.children:
            outcomes = dict.fromkeys(_OUTCOMES) | _costs(network, node)
            if measured:
                outcomes |= _outcomes(network, node, index, *measured)
            threshold = {"threshold": _threshold(scenario, network, node)}
            rows.append(settings | threshold | {"destination": node.name} | outcomes | provenance)
    return rows


def scenario_text(scenario: Scenario) -> str:
    """The scenario as the text of a .json scenario file."""
    return json.dumps(scenario.to_dict(), default=registry.label, ensure_ascii=False)


def is_counted(network: Network) -> bool:
    return network.scenario.engine in ("poisson", "particle")


def _settings(scenario: Scenario, network: Network, swept: Mapping[str, Any]) -> Row:
    row = {key: getattr(scenario, key, None) for key in SETTINGS} | network.overridden()
    row = {key: _cell(value) for key, value in row.items()}
    row |= dict(zip(("flow_x", "flow_y", "flow_z"), scenario.flow, strict=True))
    row["threshold_rule"] = row["threshold"] if isinstance(row["threshold"], str) else "fixed"
    if all(node.threshold is None for node in network):
        row["threshold_rule"] = None
    if scenario.edges is None:
        row["relays"] = scenario.relays or 0
        if any(own.position for name, own in scenario.nodes.items() if name in ("S", "D")):
            row["distance"] = math.dist(network.nodes["S"].position, network.nodes["D"].position)
    if row["gain"] is None and len(gains := {n.gain for n in network if n.amplifies}) == 1:
        row["gain"] = gains.pop()
    if scenario.engine != "analytic":
        row["toss"] = None
    row["observation"], row["sample_spacing"] = network.observation, network.spacing
    for key, value in swept.items():
        if key not in row and key != "trials":
            _, name, own_key = sweeps.split(key)
            if own_key == "threshold" and isinstance(value, str):
                value = _number(network.nodes[spelled_as_in(name, network.nodes)].threshold)
            row[key] = _cell(value)
    return row


def _threshold(scenario: Scenario, network: Network, destination: Node) -> float | None:
    """The common threshold; where the nodes have none in common, the destination's own."""
    own = {name for name, keys in scenario.nodes.items() if keys.threshold is not None}
    common = {node.threshold for node in network if node.name not in own} - {None}
    return _number(common.pop() if len(common) == 1 else destination.threshold)


def _costs(network: Network, node: Node) -> Row:
    lateness = node.clock_offset - network.nodes[node.source].clock_offset
    return {
        "bit_rate": 1 / (network.step * network.bit_interval),
        "delay": node.depth * network.bit_interval + lateness,
    }


def _outcomes(network: Network, node: Node, index: int, tally: Tally, estimate: Estimate) -> Row:
    bits_sent = tally.trials * network.bits
    stream = [other.source == node.source for other in network]
    row: Row = {name: _number(values[index]) for name, values in estimate._asdict().items()}
    row["molecules_per_bit"] = float(tally.molecules[stream].sum() / bits_sent)
    if network.scenario.engine != "exact":
        row["trials"] = tally.trials
    if is_counted(network):
        row |= {"errors": int(tally.errors[index]), "bits_sent": bits_sent}
    return row


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, float) and not math.isnan(value) else None


def _cell(value: Any) -> Any:
    if isinstance(value, type):
        return registry.label(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, tuple) else value
