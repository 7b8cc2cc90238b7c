"""Tables on standard output."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from netsim.cli import layout
from netsim.common.markup import applicable
from netsim.errors import listed
from netsim.network.network import Network
from netsim.results import labels, pulses
from netsim.results.result import Result, plain
from netsim.scenario.graphs.dag import line_length
from netsim.scenario.responses.curve import Curve
from netsim.signalling import registry
from netsim.studies.design import summary

if TYPE_CHECKING:
    from netsim.studies.design.optimize import Design

Columns = Mapping[str, Iterable[str]]

_MOST_NODES = 30
_LEFT = {"label", "scheme", "protocol", "engine", "destination", "node", "senders", "stopped"}
_LEFT |= {"stream", "sender", "receiver", "from", "to"}


def results(rows: labels.Table) -> None:
    _table(labels.of_results(rows))


def point(network: Network, result: Result) -> None:
    """One point: its error rate, what that costs, and where the errors arise."""
    rows, nodes = plain(result, "summary"), plain(result, "nodes")
    print(f"{_headline(network)}\n")
    results(rows)
    delays = dict.fromkeys(labels.text("delay", end(rows["delay"])) for end in (min, max))
    print(
        f"\n{rows['bit_rate'][0]:,.6g} bit/s, a delay of {' to '.join(delays)}, "
        f"{sum(nodes['molecules_per_bit']):,.0f} molecules per bit"
    )
    receivers = labels.of_nodes(nodes)
    if 1 < len(receivers["node"]) <= _MOST_NODES:
        print()
        _table(receivers)


def budget(network: Network, rows: pd.DataFrame) -> None:
    print(f"{_headline(network)}\n")
    _curve(network)
    names = ["node", *["stream"] * (len(network.schedule.starts) > 1), "senders"]
    columns = {name: list(rows[name]) for name in names}
    columns["type"] = list(rows.molecule_type)
    for part, title in labels.PARTS.items():
        counts = (f"{x:,.2f}" if x >= 0.1 else f"{x:.2g}" for x in rows[part])
        columns[title.replace(" ", "\n").replace("self-", "self-\n")] = list(counts)
    _table(columns)
    print("\nMolecules counted per bit: the signal of a 1, and the mean of each interference.")
    if len(starts := network.schedule.starts) > 1:
        print(
            f"\nEach stream sends a bit every {network.schedule.period} interval{'s' * (network.schedule.period > 1)}.\n"
        )
        ends = {
            name: [n.node.name for n in network.destinations if n.stream == name] for name in starts
        }
        sources = network.sources
        _table(
            {
                "stream": [role.stream for role in sources],
                "start": [str(role.first) for role in sources],
                "from": [role.node.name for role in sources],
                "to": [listed(ends[role.stream], 4) for role in sources],
            }
        )


def design(found: Design) -> None:
    if not found.improved:
        results(found.before)
        print("\nThe search found nothing clearly better than the given design.")
        return
    rates, nodes = summary.of_design(found.scenario, found.before, found.after)
    _table(rates)
    if len(nodes["node"]) <= _MOST_NODES:
        print()
        _table(nodes)


def response(network: Network) -> None:
    print(f"{_headline(network)}\n")
    _curve(network)
    rows = pulses.overview(network)
    columns = {name: labels.cells(rows, name) for name in ("sender", "receiver")}
    columns["peaks after"] = [labels.text("time", float(f"{x:.3g}")) for x in rows.peak]
    columns |= {
        name: [f"{x:,.3g}" if x < 1000 else f"{x:,.0f}" for x in rows[name]]
        for name in rows.columns[3:]
    }
    _table(columns)
    print("\nMolecules counted from one release: in its own interval, and in the next two.")


def _curve(network: Network) -> None:
    """Say how a response table was read, so that a wrong column or unit shows before a run."""
    curve = network.scenario.response
    if isinstance(curve, Curve):
        start, end = (
            labels.text("time", t) if t else "0" for t in (curve.times[0], curve.times[-1])
        )
        span = f"The response has {len(curve.times):,} points, from {start} to {end}."
        print(f"{curve.account}\n{span}\n".lstrip())


def _headline(network: Network) -> str:
    scenario = network.scenario
    shape = f"{len(network.nodes):,} nodes"
    if length := line_length(scenario):
        hops = len(network.nodes) - 1
        shape = f"{hops} hop{'s' * (hops > 1)} over {labels.text('distance', length)}"
    if len(network.schedule.starts) > 1:
        shape += f", {len(network.schedule.starts)} streams"
    shape += f", {network.channel.description}"
    protocols = dict.fromkeys(registry.label(role.strategy) for role in network.receivers)
    types = f"{len(network.media)} molecule type{'s' * (len(network.media) > 1)}"
    timing = (
        f"{network.bits:,} bits of {labels.text('bit_interval', network.schedule.bit_interval)}"
    )
    return f"{shape}, {types}, {' and '.join(protocols)}, {timing}, {scenario.engine} engine"


def _table(columns: Columns) -> None:
    print(*layout.lines(applicable(columns), _LEFT), sep="\n")
