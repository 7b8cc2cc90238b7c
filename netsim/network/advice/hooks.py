"""Warnings about hooks of a user's strategy that are never called."""

from collections.abc import Iterator

from netsim.errors import listed, nearest
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.scenario import scopes
from netsim.signalling import registry
from netsim.signalling.base import Strategy

_HOOKS = [name for name, hook in vars(Strategy).items() if callable(hook) and name[0] != "_"]


def advice(network: Network) -> Iterator[str]:
    """Warn of a `send` that misses the sources, and of methods that look like misspelt hooks."""
    yield from _on_send(network)
    for strategy in dict.fromkeys(role.strategy for role in network):
        not_overridden = [
            hook for hook in _HOOKS if getattr(strategy, hook) is getattr(Strategy, hook)
        ]
        not_overridden += ["observe"] * (not hasattr(strategy, "observe"))
        for name, member in vars(strategy).items():
            if (
                callable(member)
                and name not in _HOOKS
                and (hook := nearest(name, not_overridden, 0.85))
            ):
                yield f"netsim never calls {strategy.__name__}.{name}; did you mean {hook!r}?"


def _on_send(network: Network) -> Iterator[str]:
    """Warn if a network-wide protocol overrides `send`, since sources do not follow it."""
    protocol = network.scenario.protocol
    strategy = registry.lookup(protocol)[1] if isinstance(protocol, str) else protocol

    def is_left_out(role: Role) -> bool:
        own = [scope for scope in role.scopes if scope.is_one_node]
        return role.kind == "source" and not scopes.setting(own, "protocol")

    names = [role.name for role in network if is_left_out(role)]
    if names and strategy.send is not Strategy.send:
        label, key = registry.label(protocol), network.roles[names[0]].dotted("protocol")
        yield (
            f"{label} overrides send, but a network-wide protocol is for receivers, so "
            f"{listed(names, 3)} will send plain pulses. To use it there, set "
            f'"{key}" to {label} too; to keep plain pulses, set that to '
            f'"{"HD" if strategy.duplex == "half" else "FD"}"'
        )
