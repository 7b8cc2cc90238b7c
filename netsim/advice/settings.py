"""Settings and hooks that have no effect."""

from collections import defaultdict
from collections.abc import Iterator

from netsim.errors import listed, nearest
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.scenario.keys import DEFAULTS
from netsim.strategies import registry
from netsim.strategies.base import Strategy

_HOOKS = [name for name, hook in vars(Strategy).items() if callable(hook) and name[0] != "_"]


def advice(network: Network) -> Iterator[str]:
    scenario = network.scenario
    for key in network.overridden():
        if getattr(scenario, key) != DEFAULTS[key]:
            yield f"{key} has no effect, as every node that uses it has its own; change those"

    idle: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, own in scenario.nodes.items():
        for key, reason in network.nodes[name].unused().items():
            if getattr(own, key) is not None:
                idle[key, reason].append(name)
    for (key, reason), names in idle.items():
        yield f"{key} has no effect at {listed(names, 3)}, as {reason}; remove it there"

    yield from _on_send(network)
    for strategy in dict.fromkeys(node.strategy for node in network):
        kept = [hook for hook in _HOOKS if getattr(strategy, hook) is getattr(Strategy, hook)]
        for name, member in vars(strategy).items():
            if callable(member) and name not in _HOOKS and (hook := nearest(name, kept, 0.85)):
                yield f"netsim never calls {strategy.__name__}.{name}; did you mean {hook!r}?"


def _on_send(network: Network) -> Iterator[str]:
    """A source takes only a protocol of its own, which is easy to miss."""
    protocol = network.scenario.protocol
    strategy = registry.lookup(protocol)[1] if isinstance(protocol, str) else protocol

    def is_left_out(node: Node) -> bool:
        own = network.scenario.nodes.get(node.name)
        return node.role == "source" and not (own and own.protocol)

    names = [node.name for node in network if is_left_out(node)]
    if names and strategy.send is not Strategy.send:
        label = registry.label(protocol)
        yield (
            f"{label} overrides send, but a network-wide protocol is for receivers, so "
            f"{listed(names, 3)} will send plain pulses. To use it there, set "
            f'"nodes.{names[0]}.protocol" to {label} too; to keep plain pulses, set that to '
            f'"{"HD" if strategy.duplex == "half" else "FD"}"'
        )
