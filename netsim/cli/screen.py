"""The tables and summaries that the commands print."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netsim.common.markup import applicable
from netsim.errors import listed
from netsim.network.network import Network
from netsim.results import labels, pulses
from netsim.results.result import Result
from netsim.scenario import alphabets
from netsim.scenario.graphs.dag import line_length
from netsim.scenario.responses.curve import Curve
from netsim.signalling import registry
from netsim.studies.design import summary
from netsim.studies.design.optimize import Design

_MOST_NODES = 30
_MOST_CELLS = 64  # A longer link budget is averaged over each symbol's cells.
_LEFT = {"label", "scheme", "protocol", "engine", "destination", "node", "senders", "stopped"}
_LEFT |= {"key", "stream", "sender", "receiver", "from", "to"}
# Control characters and line separators are shown as spaces, so a name cannot move the cursor.
_CONTROLS = dict.fromkeys([*range(0x20), *range(0x7F, 0xA0), 0x2028, 0x2029], " ")


def table(columns: Mapping[str, Iterable[str]]) -> None:
    """Print columns of text under their titles, without ever shortening or wrapping a cell."""
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    texts = []
    for title, cells in applicable(columns).items():
        shown.add_column(Text(title), justify="left" if title in _LEFT else "right")
        texts.append(Text("\n".join(cell.translate(_CONTROLS) for cell in cells)))
    # Rich lays out one row of tall cells much faster than many rows, and they look the same.
    shown.add_row(*texts)
    # Rich would wrap or cut cells to fit. On a dumb terminal it ignores a width without a height.
    Console(width=10**9, height=1).print(shown)


def results(rows: pd.DataFrame) -> None:
    """Print the error rates, with the settings that tell their rows apart."""
    table(labels.of_results(rows))


def solved(rows: pd.DataFrame, key: str) -> None:
    """Print the answers of `solve`, each with its bracket and the error rate there."""
    columns = labels.of_results(rows.assign(**{key: np.nan}))
    lows, highs = (
        [labels.text(key, x) for x in rows[end]] for end in ("solved_low", "solved_high")
    )
    ends = zip(lows, highs, strict=True)
    answer = {
        key: labels.cells(rows, key),
        "between": [f"{a} and {b}" if a != b else a for a, b in ends],
    }
    if rows.error.isna().all():
        columns.pop("stopped", None)
    names = [
        name for name in columns if name in rows and name not in ("errors", "trials", "stopped")
    ]
    table(
        {name: columns[name] for name in names}
        | answer
        | {k: v for k, v in columns.items() if k != key}
    )


def point(network: Network, result: Result) -> None:
    """Print the error rate of one point, its costs, and the nodes at which the errors arise."""
    rows, nodes = result.summary, result.nodes
    print(f"{_headline(network)}\n")
    results(rows)
    delays = dict.fromkeys(labels.text("delay", end(rows.delay)) for end in (min, max))
    print(
        f"\n{rows.bit_rate[0]:,.6g} bit/s, a delay of {' to '.join(delays)}, "
        f"{sum(nodes.molecules_per_bit):,.0f} molecules per bit"
    )
    receivers = labels.of_nodes(nodes)
    if 1 < len(receivers["node"]) <= _MOST_NODES:
        print()
        table(receivers)


def budget(network: Network, rows: pd.DataFrame) -> None:
    """Print the link budget, and the schedule if there are several streams."""
    print(f"{_headline(network)}\n")
    _describe_response(network)
    starts, period = network.schedule.starts, network.schedule.period
    names = ["node", *["stream"] * (len(starts) > 1), "senders"]
    alphabet = network.alphabet
    if is_averaged := alphabet.cells > 1 and len(rows) > _MOST_CELLS:
        rows = _by_branch(rows, alphabet.cells)
    columns = {name: list(rows[name]) for name in names}
    columns["type"] = list(rows.molecule_type)
    if alphabet.slots > 1 and not is_averaged:
        columns["slot"] = labels.cells(rows, "slot")
    for part, title in labels.PARTS.items():
        counts = map(labels.count, rows[part])
        columns[title.replace(" ", "\n").replace("self-", "self-\n")] = list(counts)
    table(columns)
    unit, top = ("bit", "a 1") if alphabet.is_on_off else ("slot", "the highest level")
    print(
        f"\nMolecules counted per {unit}: the signal of {top}, and the mean of each interference."
    )
    if is_averaged:
        print(f"A row is the mean of {alphabet.cells:,} cells, which netsim.link_budget lists.")
    if len(starts) > 1:
        sent = "bit" if alphabet.bits == 1 else "symbol"
        print(f"\nEach stream sends a {sent} every {_counted(period, 'interval')}.\n")
        table(_streams(network))


def design(found: Design) -> None:
    """Print the error rates before and after an optimisation, and the nodes' new settings."""
    if not found.improved:
        results(found.before)
        print("\nThe search found nothing clearly better than the given design.")
        return
    rates, nodes = summary.of_design(found.scenario, found.before, found.after)
    table(rates)
    if len(nodes["node"]) <= _MOST_NODES:
        print()
        table(nodes)


def response(network: Network) -> None:
    """Print when each edge's pulse peaks, and how much of it is counted in successive slots."""
    print(f"{_headline(network)}\n")
    _describe_response(network)
    rows = pulses.overview(network)
    columns = {name: labels.cells(rows, name) for name in ("sender", "receiver")}
    if network.alphabet.types > 1:
        columns["type"] = list(rows.type)
    waits = bool(rows.lateness.any())
    for name, title in {"peak": "peaks after", **({"lateness": "wait"} if waits else {})}.items():
        columns[title] = [labels.text("time", float(f"{x:.3g}")) if x else "0" for x in rows[name]]
    columns |= {
        name: [f"{x:,.3g}" if x < 1000 else f"{x:,.0f}" for x in rows[name]]
        for name in (*["before"] * waits, "signal", "next", "after next")
    }
    table(columns)
    slot = "slot" if network.alphabet.slots > 1 else "interval"
    own = f"the {slot} before its own, in its own" if waits else f"its own {slot}"
    print(f"\nMolecules counted from one release: in {own}, and in the next two.")


def _by_branch(budget: pd.DataFrame, cells: int) -> pd.DataFrame:
    """Return a link budget with one row for each branch: its largest signal, and mean counts."""

    def span(types: "pd.Series[str]") -> str:
        return " to ".join(dict.fromkeys(types.iloc[[0, -1]]))

    rules: dict[Any, Any] = dict.fromkeys(budget, "first") | dict.fromkeys(labels.PARTS, "mean")
    rules |= {"signal": "max", "molecule_type": span}
    return budget.groupby(np.arange(len(budget)) // cells).agg(rules)


def _describe_response(network: Network) -> None:
    """Print what shapes the pulse, or how its table was read, so a mistake shows before a run."""
    if account := "\n".join(network.channel.account()):
        print(f"{account}\n")
    curve = network.scenario.response
    if isinstance(curve, Curve):
        start, end = (
            labels.text("time", t) if t else "0" for t in (curve.times[0], curve.times[-1])
        )
        span = f"The response has {len(curve.times):,} points, from {start} to {end}."
        print(f"{curve.account}\n{span}\n".lstrip())


def _headline(network: Network) -> str:
    """Describe a network and its engine in one line."""
    scenario, schedule = network.scenario, network.schedule
    shape = f"{len(network.nodes):,} nodes"
    if length := line_length(scenario):
        shape = f"{_counted(len(network.nodes) - 1, 'hop')} over {labels.text('distance', length)}"
    if len(schedule.starts) > 1:
        shape += f", {len(schedule.starts)} streams"
    shape += f", {network.channel.description}"
    protocols = dict.fromkeys(registry.label(role.strategy) for role in network.receivers)
    types = _counted(len(network.media), "molecule type")
    timing = f"{network.bits:,} bits of {labels.text('bit_interval', scenario.bit_interval)}"
    if not network.alphabet.is_on_off:
        given = {key: getattr(scenario, key) for key in ("code", "modulation")}
        names = " over ".join(filter(None, map(alphabets.name_of, given, given.values())))
        slot = labels.text("slot_interval", float(f"{schedule.slot_interval:.4g}"))
        timing += f" as {names} in slots of {slot}"
    return f"{shape}, {types}, {' and '.join(protocols)}, {timing}, {scenario.engine} engine"


def _streams(network: Network) -> dict[str, list[str]]:
    """Return the columns of a table of each stream's start, source and destinations."""
    ends: dict[str, list[str]] = {role.stream: [] for role in network.sources}
    for role in network.destinations:
        ends[role.stream].append(role.node.name)
    return {
        "stream": list(ends),
        "start": [str(role.first) for role in network.sources],
        "from": [role.node.name for role in network.sources],
        "to": [listed(names, 4) for names in ends.values()],
    }


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number > 1)}"
