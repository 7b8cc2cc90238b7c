"""The networks that importance sampling covers. Any other is refused, never approximated."""

from netsim.engines.importance.comparisons import sources
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.signalling import registry
from netsim.signalling.base import Strategy
from netsim.signalling.feedback import DecisionFeedback

# A proposal has error events at every bit, each with log-odds for every bit, so its size grows with
# the square of the message length.
_MOST_PAIRS = 1e7
_KNOWN = {
    "decide": (Strategy.decide, DecisionFeedback.decide),
    "forward": (Strategy.forward,),
    "send": (Strategy.send,),
}
_USED = {"source": ("send",), "relay": ("decide", "forward", "send"), "destination": ("decide",)}


def check(network: Network) -> None:
    """Refuse a network unless all its errors come from counts that cross a threshold."""
    what, remedy = 'engine = "rare"', 'use engine = "poisson"'
    network.channel.check_at_rest(what)
    if not network.alphabet.is_on_off:
        raise InputError(f"{what} covers on/off keying without a code; {remedy}")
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
    """Return the length of the longest message whose proposal fits in memory."""
    branches = sum(len(role.branches) for role in network)
    return int((_MOST_PAIRS / (branches * len(sources(network)))) ** 0.5)
