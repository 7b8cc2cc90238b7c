"""Rules that tie several keys together."""

from typing import Any

from netsim.errors import InputError, brief, listed
from netsim.scenario import limits
from netsim.scenario.dag import Graph
from netsim.scenario.keys import Keys

# Two times that differ by less than this share of a bit interval are one instant.
SAME_INSTANT = 1e-9


def setting(keys: Keys, node: str, key: str) -> Any:
    """A per-node key: the node's own value, or else the scenario's."""
    own = getattr(keys.nodes.get(node), key, None)
    return getattr(keys, key, None) if own is None else own


def type_setting(keys: Keys, molecule_type: str, key: str) -> Any:
    """A per-type key: the type's own value, or else the scenario's."""
    own = getattr(keys.molecule_types.get(molecule_type), key, None)
    return getattr(keys, key) if own is None else own


def bit_interval(keys: Keys) -> float:
    if keys.bit_interval is None:
        raise InputError('bit_interval is missing; give one, like bit_interval = "400 us"')
    return keys.bit_interval


def sample_spacing(keys: Keys) -> float:
    spread = keys.sample_spacing == "spread"
    return bit_interval(keys) / keys.samples if spread else float(keys.sample_spacing)


def senders(graph: Graph) -> list[str]:
    return [name for name in graph if graph.out_degree(name)]


def emitted_types(keys: Keys, graph: Graph) -> dict[str, str]:
    """The molecule type of each sender: its `emits`, or else the scheme's."""
    types = {}
    for number, name in enumerate(senders(graph)):
        if keys.scheme != "MM-MH":
            cycle = 1 if keys.scheme == "SM-MH" else int(keys.scheme.removesuffix("M-MH"))
            number = graph.nodes[name]["depth"] % cycle
        own = keys.nodes.get(name)
        types[name] = (own and own.emits) or f"A{number + 1}"
    return types


def released_molecules(keys: Keys, graph: Graph) -> dict[str, int]:
    """What each sender releases for a 1."""
    names = senders(graph)
    counts = {name: setting(keys, name, "molecules") for name in names}
    if keys.molecule_budget is None:
        if missing := [name for name in names if counts[name] is None]:
            raise InputError(
                f"molecules is missing for {listed(missing)}; give molecules or molecule_budget"
            )
        return counts
    for name, count in counts.items():
        if count is not None:
            key = "molecules" if keys.molecules is not None else f"nodes.{name}.molecules"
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


def check(keys: Keys, graph: Graph) -> None:
    """Refuse keys that are valid alone but not together."""
    _check_sampling(keys)
    _check_effort(keys)
    released_molecules(keys, graph)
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
    emitted = dict.fromkeys(emitted_types(keys, graph).values())
    for name in keys.molecule_types:
        if name not in emitted:
            raise InputError(
                f"molecule_types.{name}: no node emits this type; those in use are "
                f"{listed(emitted)}"
            )


def _check_sampling(keys: Keys) -> None:
    interval, window = bit_interval(keys), keys.samples * sample_spacing(keys)
    if window > interval * (1 + SAME_INSTANT):
        raise InputError(
            f"samples = {keys.samples} at sample_spacing = {sample_spacing(keys):g} s take "
            f"{window:g} s and overrun bit_interval = {interval:g} s; take fewer or closer "
            'samples (sample_spacing = "spread" fills the interval), or a longer interval'
        )
    tables: dict[str, Any] = {"": keys} | {f"nodes.{n}.": own for n, own in keys.nodes.items()}
    for prefix, table in tables.items():
        if table.clock_offset and abs(table.clock_offset) >= interval * (0.5 - SAME_INSTANT):
            raise InputError(
                f"{prefix}clock_offset = {table.clock_offset:g} s must be under half of "
                f"bit_interval = {interval:g} s, either way"
            )
        if isinstance(table.weights, tuple) and len(table.weights) != keys.samples:
            raise InputError(
                f"{prefix}weights = {brief(list(table.weights))} has {len(table.weights)} "
                f"numbers for samples = {keys.samples}; give one per sample"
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
