"""The result rows of a point, one for each destination, are built here as plain data."""

import json
import math
from collections.abc import Mapping
from typing import Any

from netsim.engines import engine_of
from netsim.engines.estimates.information import mutual_information
from netsim.engines.estimates.intervals import Estimate
from netsim.engines.estimates.tally import Tally
from netsim.network.identity import digest
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.scenario import alphabets, dotted, timing
from netsim.scenario.assumptions import TRUTH
from netsim.scenario.graphs.dag import line_length
from netsim.scenario.keys import AXES, KEYS, Settings
from netsim.scenario.responses.curve import Curve
from netsim.scenario.scenario import Scenario
from netsim.signalling import registry
from netsim.version import __version__

Row = dict[str, Any]


def _columns(key: str) -> list[str]:
    """Return the names of the result columns that show a scenario key."""
    kind = KEYS[key].kind
    if kind.parts:
        return [f"{key}.{part}" for part in kind.parts]
    if kind.is_vector:
        return [f"{key}_{axis}" for axis in "xyz"]
    # A threshold may be chosen by a rule, and the trials that were run are an outcome.
    special = {"threshold": ["threshold", "thresholds", "threshold_rule"], "trials": []}
    return special.get(key, [key] if kind.column else [])


# Every row begins with these columns. Each maps to the scenario key that it shows.
SETTINGS = {column: key for key in Settings.model_fields for column in _columns(key)}
_COUNTS = "errors", "bits_sent", "trials"
RATES = "ser", "ser_low", "ser_high", "information", "information_rate"
_OUTCOMES = *Estimate._fields, *_COUNTS, "bit_rate", "delay", "molecules_per_bit", *RATES


def point_rows(
    network: Network,
    swept: Mapping[str, Any],
    measured: tuple[Tally, Estimate] | None,
    stopped: str,
    error: str | None = None,
) -> list[Row]:
    """Return a result row for each destination of a tuned network.

    If `measured` is None, as for a failed point, the measured columns are missing values.
    """
    provenance = {"stopped": stopped, "error": error, "version": __version__}
    provenance["scenario"] = scenario_text(network.given)
    settings = _settings(network, swept)
    rows = []
    for index, role in enumerate(network):
        if not role.children:
            outcomes = dict.fromkeys(_OUTCOMES) | _costs(network, role)
            if measured:
                outcomes |= _outcomes(network, role, index, *measured)
            threshold = threshold_cells(_threshold(network, role))
            wait = {"wait": role.wait} if settings["wait"] == "auto" else {}
            names = {"destination": role.node.name, "stream": role.stream}
            rows.append(settings | threshold | wait | names | outcomes | provenance)
    return rows


def scenario_text(scenario: Scenario) -> str:
    """Return a scenario as the text of a .json scenario file."""
    return json.dumps(scenario.to_dict(), default=_cell, ensure_ascii=False)


def _settings(network: Network, swept: Mapping[str, Any]) -> Row:
    """Return the columns that show the settings with which a point ran."""
    scenario = network.scenario
    used, row = dict(scenario) | _overridden(network), {}
    for column, key in SETTINGS.items():
        value, kind = used[key], KEYS[key].kind
        if value and kind.parts:
            value = value.get(column.partition(".")[2])
        elif value and kind.is_vector:
            value = value[AXES.index(column[-1])]
        row[column] = _cell(value, key)
    if not isinstance(used["threshold"], str):
        row["threshold_rule"] = "fixed"
    if all(role.threshold is None for role in network):
        row["threshold_rule"] = None
    if callable(scenario.response):  # different functions may have the same name
        row["response"] += f" {str(network.channel.digest)[:8]}"
    row |= {column: None for column, key in SETTINGS.items() if key in network.channel.replaces}
    if row["lookahead"] is None and len(waits := {n.lookahead for n in network.receivers}) == 1:
        row["lookahead"] = waits.pop()
    row |= {f"options.{name}": _cell(value) for name, value in (scenario.options or {}).items()}
    for key, value in scenario.assumed.items():
        row |= _dotted_cell(network, f"assumed.{key}", value)
    if length := line_length(scenario):
        row["distance"] = length
        row["relays"] = scenario.relays or 0
        ends = (network.roles[name] for name in ("S", "D") if name in network.roles)
        if any(role.own(key) is not None for role in ends for key in ("position", *AXES)):
            source, destination = network.roles["S"].node, network.roles["D"].node
            row["distance"] = math.dist(source.position, destination.position)
    if row["gain"] is None and len(gains := {n.gain for n in network if n.amplifies}) == 1:
        row["gain"] = gains.pop()
    for key, value in swept.items():
        if key not in row and key != "trials":
            row |= _dotted_cell(network, key, value)
    return row


def _dotted_cell(network: Network, key: str, value: Any) -> Row:
    """Return the column of a key that only some rows have, with the value that a rule chose."""
    bare = dotted.key_of(key)
    if bare in ("threshold", "wait") and isinstance(value, str):
        value = _chosen(network, key.removesuffix(bare), bare)
    if key.startswith("assumed.") and isinstance(value, str):
        # An empty cell stands for the truth here, so even a default must show.
        return {key: {TRUTH: None, "perfect": math.inf}.get(value, value)}
    is_list = bare == "threshold" and isinstance(value, tuple)
    return {key + "s" * is_list: _cell(value, bare)}


def _overridden(network: Network) -> Row:
    """Return the keys that are overridden at every node which uses them.

    Each maps to the value that those nodes have in common, or to None if they differ.
    """
    keys = [key for key in Settings.model_fields if KEYS[key].per == "node" and key != "options"]
    unused = {role.name: role.unused() for role in network}
    users = {key: [role for role in network if key not in unused[role.name]] for key in keys}
    users |= {"protocol": network.receivers, "gain": [role for role in network if role.amplifies]}
    found = {}
    for key, roles in users.items():
        own = {role.own(key) for role in roles}
        if own and None not in own:
            found[key] = own.pop() if len(own) == 1 else None
    return found


def _chosen(network: Network, prefix: str, key: str) -> Any:
    """Return the value that a rule chose for the nodes in a scope, if they share one."""
    inside = (n for n in network if any(s.prefix.split() == prefix.split() for s in n.scopes))
    chosen = {getattr(role, key) for role in inside if key not in role.unused()}
    only = chosen.pop() if len(chosen) == 1 else None
    return None if isinstance(only, str) else only


def _threshold(network: Network, destination: Role) -> Any:
    """Return the common threshold, or the destination's own if the nodes have none in common."""
    common = {n.threshold for n in network if n.own("threshold") is None} - {None}
    return common.pop() if len(common) == 1 else destination.threshold


def threshold_cells(threshold: Any) -> Row:
    """Return the column for a single threshold, and that for a list of several as text."""
    several = json.dumps(threshold) if isinstance(threshold, tuple) else None
    return {"threshold": _number(threshold), "thresholds": several}


def _costs(network: Network, role: Role) -> Row:
    """Return the bit rate and the delay of the stream that ends at a destination."""
    source = network.roles[role.source]
    lateness = role.shift + role.node.clock_offset - source.node.clock_offset
    slots = (role.first - source.first) * network.schedule.slots
    return {
        "bit_rate": _bit_rate(network),
        "delay": slots * network.schedule.slot_interval + lateness,
    }


def _bit_rate(network: Network) -> float:
    return 1 / (network.schedule.period * timing.resolved(network.given).bit_interval)


def _outcomes(network: Network, role: Role, index: int, tally: Tally, estimate: Estimate) -> Row:
    bits_sent = tally.bits_sent
    stream = [other.source == role.source for other in network]
    row: Row = {name: _number(values[index]) for name, values in estimate._asdict().items()}
    row["molecules_per_bit"] = float(tally.molecules[stream].sum() / bits_sent)
    symbols = tally.estimate_symbols(engine_of(network).interval(network), network)
    for end in ("", "_low", "_high"):
        row[f"ser{end}"] = _number(getattr(symbols, f"ber{end}")[index])
    rates = tally.misses[index] / bits_sent, tally.false_alarms[index] / bits_sent
    row["information"] = mutual_information(ones(network)[: network.bits].mean(), *rates)
    row["information_rate"] = row["information"] * _bit_rate(network)
    if engine_of(network).is_sampled:
        row["trials"] = tally.trials
    if engine_of(network).counts_errors:
        row |= {"errors": int(tally.errors[index]), "bits_sent": bits_sent}
    return row


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, float) and not math.isnan(value) else None


def _cell(value: Any, key: str = "") -> Any:
    """Return a setting as a plain value that fits in a cell of a table."""
    if key in ("modulation", "code"):
        return alphabets.name_of(key, value)
    if isinstance(value, type):
        return registry.label(value)
    if isinstance(value, Curve):
        return f"table {digest([value.times, value.counts.tolist()])[:8]}"
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, tuple | dict):
        return json.dumps(value, ensure_ascii=False)
    is_default = isinstance(value, str) and key in KEYS and value == KEYS[key].default_word
    return None if is_default else value
