"""Warnings about hooks of a user's strategy that are never called, or not as meant."""

from collections.abc import Iterator

from netsim.errors import listed, nearest
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.scenario import scopes
from netsim.signalling import registry
from netsim.signalling.base import Strategy
from netsim.signalling.symbols import SymbolStrategy


def advice(network: Network) -> Iterator[str]:
    """Warn of a `send` that misses the sources, and of methods that are not the hooks meant."""
    yield from _on_send(network)
    for strategy in dict.fromkeys(role.strategy for role in network):
        base = _base(strategy)
        hooks = [name for name in dir(base) if name[0] != "_" and callable(getattr(base, name))]
        not_overridden = [hook for hook in hooks if getattr(strategy, hook) is getattr(base, hook)]
        not_overridden += ["observe"] * (not hasattr(strategy, "observe"))
        for name, member in vars(strategy).items():
            if (
                callable(member)
                and name not in hooks
                and (hook := nearest(name, not_overridden, 0.85))
            ):
                hook = "interference" if (base, hook) == (SymbolStrategy, "threshold") else hook
                yield f"netsim never calls {strategy.__name__}.{name}; did you mean {hook!r}?"
        if base is SymbolStrategy and "threshold" not in not_overridden:
            yield (
                f"{strategy.__name__} overrides threshold, but a SymbolStrategy has no such hook: "
                "what it returns is taken off the counts, in place of its interference. Override "
                "interference to move the counts, or decide to compare them with other thresholds"
            )


def _base(strategy: type[Strategy]) -> type[Strategy]:
    """Return the class whose hooks a strategy may override."""
    return SymbolStrategy if issubclass(strategy, SymbolStrategy) else Strategy


def _on_send(network: Network) -> Iterator[str]:
    """Warn if a network-wide protocol overrides `send`, since sources do not follow it."""
    protocol = network.scenario.protocol
    strategy = registry.lookup(protocol)[1] if isinstance(protocol, str) else protocol

    def is_left_out(role: Role) -> bool:
        own = [scope for scope in role.scopes if scope.is_one_node]
        return role.kind == "source" and not scopes.setting(own, "protocol")

    names = [role.name for role in network if is_left_out(role)]
    if names and strategy.send is not _base(strategy).send:
        label, key = registry.label(protocol), network.roles[names[0]].dotted("protocol")
        yield (
            f"{label} overrides send, but a network-wide protocol is for receivers, so "
            f"{listed(names, 3)} will send plain pulses. To use it there, set "
            f'"{key}" to {label} too; to keep plain pulses, set that to '
            f'"{"HD" if strategy.duplex == "half" else "FD"}"'
        )
