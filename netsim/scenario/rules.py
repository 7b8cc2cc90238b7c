"""Checks and derived values that involve several keys at once."""

from typing import Any

from netsim.errors import InputError, brief, listed, suggestion
from netsim.scenario import channels, detection, limits, scopes, timing
from netsim.scenario.graphs import shifts, timetable
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import Keys
from netsim.signalling import hooks, registry
from netsim.signalling.base import Strategy


def released_molecules(keys: Keys, graph: Graph) -> dict[str, int]:
    """Return the number of molecules that each sender releases for a 1, or at level 1."""
    names = [name for name in graph if graph.out_degree(name)]
    counts = {name: scopes.setting(graph.nodes[name]["scopes"], "molecules") for name in names}
    shares = {name: scopes.setting(graph.nodes[name]["scopes"], "share") for name in names}
    shares = {name: share for name, share in shares.items() if share is not None}
    if keys.molecule_budget is None:
        if shares:
            raise InputError(
                f"the share of {listed(shares)} is a fraction of molecule_budget, which is "
                "missing; give it in place of molecules, or remove share"
            )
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
    counts = _divided(keys.molecule_budget, names, shares)
    levels = {count: _level_one(keys, count) for count in set(counts.values())}
    return {name: levels[counts[name]] for name in names}


def _divided(budget: int, names: list[str], shares: dict[str, float]) -> dict[str, int]:
    """Give each sender its share of a budget, and the others equal parts of the rest."""
    if (total := sum(shares.values())) > 1 + 1e-9:
        raise InputError(f"the shares of {listed(shares)} add up to {total:g}; keep them within 1")
    own = {name: int(round(share * budget, 6)) for name, share in shares.items()}
    others = [name for name in names if name not in shares]
    return own | {name: max(0, budget - sum(own.values())) // len(others) for name in others}


def _level_one(keys: Keys, share: int) -> int:
    """Return the release at level 1 that spends as much per bit as on/off keying with `share`."""
    alphabet = timing.alphabet(keys)
    if alphabet.is_on_off or not share:
        return share
    per_symbol = float(alphabet.mean_levels(keys.p1).sum())
    level = share * keys.p1 * alphabet.bits / per_symbol + 1e-9 if per_symbol else 0
    if not 1 <= level <= limits.MOLECULES:
        raise InputError(
            f"molecule_budget = {keys.molecule_budget} at p1 = {keys.p1:g} comes to {int(level):,} "
            "molecules at level 1 of this modulation and code; change it, or give molecules"
        )
    return int(level)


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
    alphabet, length = timing.alphabet(keys), timing.length(keys)
    timing.check(keys, graph)
    _check_effort(keys)
    if not shifts.is_automatic(graph):  # Otherwise the network checks it, once it has the waits.
        check_schedule(keys, graph)
    channels.channel_of(keys, graph).check()
    released_molecules(keys, graph)
    options(graph)
    detection.check(graph, alphabet, timing.resolved(keys).samples)
    if keys.message is not None and keys.bits != len(keys.message):
        raise InputError(
            f"bits = {keys.bits}, but message = {brief(keys.message)} has {len(keys.message)}; "
            "remove bits"
        )
    if len(graph) * length * alphabet.cells > limits.NODE_BITS:
        raise InputError(
            f"bits = {keys.bits:,} at {len(graph):,} nodes is past the limit of "
            f"{limits.NODE_BITS:,} for nodes times symbols times cells; send fewer bits in more "
            "trials"
        )
    families = dict.fromkeys(role["emits"] for _, role in graph.nodes(data=True) if role["emits"])
    types = [name for family in families for name in alphabet.type_names(family)]
    emitted = families | dict.fromkeys(types)
    if alphabet.types > 1 and len(emitted) < len(families) + len(types):
        raise InputError(
            "the modulation adds a letter to each name in emits, which makes two of "
            f"{listed(families)} alike; rename one"
        )
    for name in keys.molecule_types:
        if name not in emitted:
            raise InputError(
                f"molecule_types.{name}: no node emits this type; those in use are "
                f"{listed(emitted)}"
            )


def check_schedule(keys: Keys, graph: Graph) -> None:
    """Refuse a transmission that is too long, or a half-duplex node that listens as it sends."""
    period = graph.graph["timetable"].period
    intervals = period * timing.length(keys) + max(
        timetable.firsts(graph, graph.graph["timetable"]).values()
    )
    lead = max(role["lead"] for _, role in graph.nodes(data=True))
    if intervals * timing.alphabet(keys).slots + lead > limits.INTERVALS:
        waits = f" and waits of {lead:,} slots" * bool(lead)
        remedy = "shorten the waits, or " * bool(lead) + "send fewer bits in more trials"
        raise InputError(
            f"bits = {keys.bits:,} at period = {period:,}{waits} take more than the limit of "
            f"{limits.INTERVALS:,} intervals or slots; {remedy}"
        )
    if not graph.graph["half_duplex"]:
        return
    for clash in timetable.clashes(graph, graph.graph["timetable"], timing.length(keys)):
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
