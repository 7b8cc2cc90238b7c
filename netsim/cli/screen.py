"""Tables on standard output."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netsim.engines import network_of
from netsim.network.network import Network
from netsim.results import labels
from netsim.results.result import Result
from netsim.strategies import registry

if TYPE_CHECKING:
    from netsim.design.optimize import Design

Columns = Mapping[str, Iterable[str]]

_MOST_NODES = 30
_LEFT = {"label", "scheme", "protocol", "engine", "destination", "node", "senders", "stopped"}


def results(rows: pd.DataFrame) -> None:
    """A line per row, with the settings that tell the rows apart."""
    names = [*labels.distinguishing(rows), "threshold"]
    if len(rows) == 1:
        names.insert(0, "destination")
    if rows.gain.notna().any():
        names.append("gain")
    columns = {name: _settings(rows, name) for name in names}
    columns["BER"] = _rates(rows.ber)
    columns["95% interval"] = [
        "–" if pd.isna(low) else f"{_rate(low)} to {_rate(high)}"
        for low, high in zip(rows.ber_low, rows.ber_high, strict=True)
    ]
    columns |= {name: _settings(rows, name) for name in ("errors", "trials")}
    if not rows.stopped.isin(["trials", "exact"]).all():
        columns["stopped"] = _settings(rows, "stopped")
    _table(columns)


def point(network: Network, result: Result) -> None:
    """One point: its error rate, what that costs, and where the errors arise."""
    summary = result.summary
    print(f"{_headline(network)}\n")
    results(summary)
    delays = dict.fromkeys(labels.text("delay", d) for d in summary.delay.agg(["min", "max"]))
    print(
        f"\n{summary.bit_rate[0]:,.6g} bit/s, a delay of {' to '.join(delays)}, "
        f"{result.nodes.molecules_per_bit.sum():,.0f} molecules per bit"
    )
    nodes = result.nodes[result.nodes.ber.notna()]
    if 1 < len(nodes) <= _MOST_NODES:
        rates = {"miss_rate": "miss rate", "false_alarm_rate": "false-alarm rate"}
        rates |= {"hop_ber": "BER of its hop", "ber": "BER so far"}
        print()
        columns = {name: _settings(nodes, name) for name in ("node", "threshold")}
        _table(columns | {title: _rates(nodes[name]) for name, title in rates.items()})


def budget(network: Network, rows: pd.DataFrame) -> None:
    print(f"{_headline(network)}\n")
    columns = {name: list(rows[name]) for name in ("node", "senders")}
    columns["type"] = list(rows.molecule_type)
    for part, title in labels.PARTS.items():
        counts = (f"{x:,.2f}" if x >= 0.1 else f"{x:.2g}" for x in rows[part])
        columns[title.replace(" ", "\n").replace("self-", "self-\n")] = list(counts)
    _table(columns)
    print("\nMolecules counted per bit: the signal of a 1, and the mean of each interference.")


def design(found: "Design") -> None:
    if not found.improved:
        results(found.before)
        print("\nThe search found nothing clearly better than the given design.")
        return
    stages = [found.before.assign(label="before"), found.after.assign(label="after")]
    results(pd.concat(stages, ignore_index=True).assign(threshold=None))
    nodes = list(network_of(found.scenario))
    if len(nodes) <= _MOST_NODES:
        rows = pd.DataFrame(
            {"node": n.name, **dict(zip("xyz", n.position, strict=True))}
            | {"molecules": n.molecules or None, "threshold": n.threshold}
            for n in nodes
        )
        print()
        _table({str(name): _settings(rows, str(name)) for name in rows if rows[name].any()})


def _headline(network: Network) -> str:
    scenario = network.scenario
    shape = f"{len(network.nodes):,} nodes"
    if scenario.distance:
        hops = len(network.nodes) - 1
        shape = f"{hops} hop{'s' * (hops > 1)} over {labels.text('distance', scenario.distance)}"
    protocols = dict.fromkeys(registry.label(node.strategy) for node in network.receivers)
    types = f"{len(network.media)} molecule type{'s' * (len(network.media) > 1)}"
    timing = f"{network.bits:,} bits of {labels.text('bit_interval', network.bit_interval)}"
    return f"{shape}, {types}, {' and '.join(protocols)}, {timing}, {scenario.engine} engine"


def _settings(rows: pd.DataFrame, column: str) -> list[str]:
    return [labels.text(column, value) for value in rows[column]]


def _rates(values: Iterable[float]) -> list[str]:
    return [_rate(value) for value in values]


def _rate(value: Any) -> str:
    return "–" if pd.isna(value) else f"{value:.2e}" if value else "0"


def _table(columns: Columns) -> None:
    """Without the columns that nothing applies to."""
    filled = {title: list(cells) for title, cells in columns.items()}
    filled = {title: cells for title, cells in filled.items() if set(cells) != {"–"}}
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for title in filled:
        table.add_column(Text(title), justify="left" if title in _LEFT else "right", no_wrap=True)
    for row in zip(*filled.values(), strict=True):
        table.add_row(*map(Text, row))  # as Text, a name is never read as markup
    # Wider than any terminal: a wrapped line is ugly, but a number cut short is wrong.
    Console(width=100_000).print(table)
