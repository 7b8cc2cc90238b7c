"""What importance sampling can serve. Anything else is refused, never approximated."""

from netsim.engines.importance.comparisons import sources
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.signalling import registry
from netsim.signalling.base import Strategy
from netsim.signalling.feedback import DecisionFeedback

# A plan has stories for every bit, each with odds for every bit, so it grows with the square.
_MOST_PAIRS = 1e7
_KNOWN = {
    "decide": (Strategy.decide, DecisionFeedback.decide),
    "forward": (Strategy.forward,),
    "send": (Strategy.send,),
}
_USED = {"source": ("send",), "relay": ("decide", "forward", "send"), "destination": ("decide",)}


def check(network: Network) -> None:
    """Errors must come from counts that cross a threshold, or we cannot aim at them."""
    what, remedy = 'engine = "rare"', 'use engine = "poisson"'
    for role in network:
        protocol = registry.label(role.strategy)
        if role.amplifies:
            raise InputError(
                f"{what} does not cover amplifiers, and {role.name} has protocol = {protocol}; "
                f"{remedy}"
            )
        if role.observes or role.lookahead:
            cause = f"{protocol}, which observes single samples" if role.observes else "a lookahead"
            raise InputError(
                f"{what} covers a threshold on each bit's own count, and {role.name} has {cause}; "
                f"{remedy}"
            )
        for hook in _USED[role.kind]:
            if getattr(role.strategy, hook) not in _KNOWN[hook]:
                raise InputError(
                    f"{what} covers strategies that only move their threshold, and {protocol} at "
                    f"{role.name} has its own {hook}; {remedy}"
                )
    if network.bits > (most := most_bits(network)):
        raise InputError(
            f"{what} takes at most bits = {most:,} on this network, not {network.bits:,}; "
            f"send fewer, or {remedy}"
        )


def most_bits(network: Network) -> int:
    branches = sum(len(role.branches) for role in network)
    return int((_MOST_PAIRS / (branches * len(sources(network)))) ** 0.5)
