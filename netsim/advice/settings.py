"""Settings and hooks that have no effect."""

from collections import defaultdict
from collections.abc import Iterator

from netsim.errors import listed, nearest
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.scenario import scopes
from netsim.scenario.keys import DEFAULTS
from netsim.strategies import registry
from netsim.strategies.base import Strategy

_HOOKS = [name for name, hook in vars(Strategy).items() if callable(hook) and name[0] != "_"]


def advice(network: Network) -> Iterator[str]:
    scenario = network.scenario
    for key in network.overridden():
        if getattr(scenario, key) != DEFAULTS[key]:
            yield f"{key} has no effect, as every node that uses it has its own; change those"

    yield from _on_idle_keys(network)
    yield from _on_send(network)
    for strategy in dict.fromkeys(node.strategy for node in network):
        kept = [hook for hook in _HOOKS if getattr(strategy, hook) is getattr(Strategy, hook)]
        kept += ["observe"] * (not hasattr(strategy, "observe"))
        for name, member in vars(strategy).items():
            if callable(member) and name not in _HOOKS and (hook := nearest(name, kept, 0.85)):
                yield f"netsim never calls {strategy.__name__}.{name}; did you mean {hook!r}?"


def _on_idle_keys(network: Network) -> Iterator[str]:
    """Those in a node's or a stream's table that none of its roles can use."""
    reasons: dict[tuple[str, str], list[str | None]] = defaultdict(list)  # by prefix and key
    for node in network:
        unused = node.unused()
        for prefix, table, _ in network.scopes(node)[:-1]:
            for key in table.model_fields_set:
                if getattr(table, key) is not None:
                    reasons[prefix, key].append(unused.get(key))
    idle: dict[tuple[str, str], list[str]] = defaultdict(list)
    for (prefix, key), found in sorted(reasons.items()):
        if all(found):
            idle[key, str(found[-1])].append(prefix.removeprefix("nodes.").rstrip("."))
    for (key, reason), names in idle.items():
        yield f"{key} has no effect at {listed(names, 3)}, as {reason}; remove it there"


def _on_send(network: Network) -> Iterator[str]:
    """A source takes only a protocol of its own, which is easy to miss."""
    protocol = network.scenario.protocol
    strategy = registry.lookup(protocol)[1] if isinstance(protocol, str) else protocol

    def is_left_out(node: Node) -> bool:
        own = [scope for scope in network.scopes(node) if scope.is_one_node]
        return node.role == "source" and not scopes.setting(own, "protocol")

    names = [node.name for node in network if is_left_out(node)]
    if names and strategy.send is not Strategy.send:
        label, key = registry.label(protocol), network.dotted(network.nodes[names[0]], "protocol")
        yield (
            f"{label} overrides send, but a network-wide protocol is for receivers, so "
            f"{listed(names, 3)} will send plain pulses. To use it there, set "
            f'"{key}" to {label} too; to keep plain pulses, set that to '
            f'"{"HD" if strategy.duplex == "half" else "FD"}"'
        )
