"""Checks and derived values that involve several keys at once."""

from typing import Any

from netsim.errors import InputError, brief, listed, suggestion
from netsim.scenario import channels, limits, scopes
from netsim.scenario.graphs import timetable
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import Keys
from netsim.signalling import hooks, registry
from netsim.signalling.base import Strategy
from netsim.signalling.sequence import MOST_LOOKAHEAD, Sequence

# Two times that differ by less than this share of a bit interval are one instant.
SAME_INSTANT = 1e-9


def bit_interval(keys: Keys) -> float:
    if keys.bit_interval is None:
        raise InputError('bit_interval is missing; give one, like bit_interval = "400 us"')
    return keys.bit_interval


def sample_spacing(keys: Keys) -> float:
    spread = keys.sample_spacing == "spread"
    return bit_interval(keys) / keys.samples if spread else float(keys.sample_spacing)


def released_molecules(keys: Keys, graph: Graph) -> dict[str, int]:
    """Return the number of molecules that each sender releases for a 1."""
    names = [name for name in graph if graph.out_degree(name)]
    counts = {name: scopes.setting(graph.nodes[name]["scopes"], "molecules") for name in names}
    if keys.molecule_budget is None:
        if missing := [name for name in names if counts[name] is None]:
            raise InputError(
                f"molecules is missing for {listed(missing)}; give molecules or molecule_budget"
            )
        return counts
    for name, count in counts.items():
        if count is not None:
            near = graph.nodes[name]["scopes"]
            key = next(f"{s.prefix}molecules" for s in near if s.table.molecules is not None)
            raise InputError(
                f"{key} = {count} and molecule_budget = {keys.molecule_budget} both say what a "
                "sender releases; remove one of them, or set it to none"
            )
    if keys.molecule_budget < len(names):
        raise InputError(
            f"molecule_budget = {keys.molecule_budget} leaves each of the {len(names)} senders "
            "with none; raise it"
        )
    return dict.fromkeys(names, keys.molecule_budget // len(names))


def options(graph: Graph) -> dict[str, dict[str, Any]]:
    """Return each role's options. An option goes to every strategy in its scope that takes it."""
    given: dict[str, dict[str, Any]] = {}
    offered: dict[tuple[str, str], set[type[Strategy]]] = {}  # the strategies, by scope and option
    for name, role in graph.nodes(data=True):
        strategy, given[name] = role["strategy"], {}
        for scope in reversed(role["scopes"]):
            for option, value in (scope.table.options or {}).items():
                offered.setdefault((scope.prefix, option), set()).add(strategy)
                if hooks.takes(strategy, option):
                    given[name][option] = value

    for (prefix, option), strategies in offered.items():
        if not any(hooks.takes(strategy, option) for strategy in strategies):
            own = [each for each in strategies if not registry.is_built_in(each)] or strategies
            known = [name for each in own for name in hooks.options(each)]
            remedy = suggestion(option, known) if known else "add it to the strategy's __init__"
            labels = listed(sorted(map(registry.label, own)))
            raise InputError(f"{prefix}options.{option}: {labels} takes no such option; {remedy}")
    for name, strategy in graph.nodes(data="strategy"):
        for option, is_required in hooks.options(strategy).items():
            if is_required and option not in given[name]:
                raise InputError(
                    f"{registry.label(strategy)} at {name} needs options.{option}; give it a value"
                )
    return given


def check(keys: Keys, graph: Graph) -> None:
    """Refuse keys that are valid alone but not together."""
    _check_sampling(keys, graph)
    _check_effort(keys)
    _check_duplex(keys, graph)
    channels.channel_of(keys, graph).check()
    released_molecules(keys, graph)
    options(graph)
    for name, role in graph.nodes(data=True):
        if issubclass(role["strategy"], Sequence) and role["lookahead"] > MOST_LOOKAHEAD:
            raise InputError(
                f"lookahead = {role['lookahead']} at {name} is past the limit of {MOST_LOOKAHEAD} "
                "for sequence detection, whose work doubles with each bit; lower it"
            )
    if keys.message is not None and keys.bits != len(keys.message):
        raise InputError(
            f"bits = {keys.bits}, but message = {brief(keys.message)} has {len(keys.message)}; "
            "remove bits"
        )
    if len(graph) * keys.bits > limits.NODE_BITS:
        raise InputError(
            f"bits = {keys.bits:,} at {len(graph):,} nodes is past the limit of "
            f"{limits.NODE_BITS:,} for their product; send fewer bits in more trials"
        )
    lag = max(timetable.firsts(graph, graph.graph["timetable"]).values())
    if (period := graph.graph["timetable"].period) * keys.bits + lag > limits.INTERVALS:
        raise InputError(
            f"bits = {keys.bits:,} at period = {period:,} take more than the limit of "
            f"{limits.INTERVALS:,} intervals; send fewer bits in more trials"
        )
    emitted = dict.fromkeys(role["emits"] for _, role in graph.nodes(data=True) if role["emits"])
    for name in keys.molecule_types:
        if name not in emitted:
            raise InputError(
                f"molecule_types.{name}: no node emits this type; those in use are "
                f"{listed(emitted)}"
            )


def _check_sampling(keys: Keys, graph: Graph) -> None:
    interval, window = bit_interval(keys), keys.samples * sample_spacing(keys)
    if window > interval * (1 + SAME_INSTANT):
        raise InputError(
            f"samples = {keys.samples} at sample_spacing = {sample_spacing(keys):g} s take "
            f"{window:g} s and overrun bit_interval = {interval:g} s; take fewer or closer "
            'samples (sample_spacing = "spread" fills the interval), or a longer interval'
        )
    in_use = (scope for _, role in graph.nodes(data=True) for scope in role["scopes"])
    tables: dict[str, Any] = {scope.prefix: scope.table for scope in in_use}
    for prefix, table in tables.items():
        if abs(getattr(table, "clock_offset", 0) or 0) >= interval * (0.5 - SAME_INSTANT):
            raise InputError(
                f"{prefix}clock_offset = {table.clock_offset:g} s must be under half of "
                f"bit_interval = {interval:g} s, either way"
            )
        if isinstance(table.weights, tuple) and len(table.weights) != keys.samples:
            raise InputError(
                f"{prefix}weights = {brief(list(table.weights))} has {len(table.weights)} "
                f"numbers for samples = {keys.samples}; give one per sample"
            )


def _check_duplex(keys: Keys, graph: Graph) -> None:
    if not graph.graph["half_duplex"]:
        return
    for clash in timetable.clashes(graph, graph.graph["timetable"], keys.bits):
        if clash.is_of_duplex:
            listening, sending = sorted(clash, key=lambda turn: turn.parent is None)
            node, parent = sending.node, listening.parent
            cut = f", remove the edge {parent} → {node}," * (listening.stream == sending.stream)
            raise InputError(
                f"the half-duplex relay {node} would listen to {parent} while sending, in interval "
                f"{clash.interval}; set {timetable.working(graph, half_duplex=True)}{cut} or use a "
                "full-duplex protocol"
            )


def _check_effort(keys: Keys) -> None:
    if keys.trials is not None and keys.precision is not None:
        raise InputError(
            f"trials = {keys.trials} and precision = {keys.precision:g} both say when to stop; "
            "remove one, or cap the precision with max_trials"
        )
    if keys.max_trials is not None and keys.precision is None:
        raise InputError(
            f"max_trials = {keys.max_trials} only caps a precision; add precision or use trials"
        )
