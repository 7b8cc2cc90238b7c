"""The networks that importance sampling covers. Any other is refused, never approximated."""

from netsim.engines.importance.comparisons import sources
from netsim.engines.importance.tables import failures
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.scenario.channels import Law
from netsim.signalling import registry
from netsim.signalling.base import Strategy
from netsim.signalling.feedback import DecisionFeedback
from netsim.signalling.symbol_feedback import SymbolFeedback
from netsim.signalling.symbols import SymbolStrategy

# A proposal has error events at every bit, each with log-odds for every bit, so its size grows with
# the square of the message length.
_MOST_PAIRS = 1e7
_KNOWN = {
    "decide": (Strategy.decide, DecisionFeedback.decide),
    "forward": (Strategy.forward,),
    "send": (Strategy.send,),
}
_MOST_NUMBERS = 4e7  # the same limit for a table, whose events have a number for every symbol
_KNOWN_ON_SYMBOLS = {
    "decide": (SymbolStrategy.decide, SymbolFeedback.decide),
    "forward": (Strategy.forward,),
    "send": (SymbolStrategy.send,),
}
_USED = {"source": ("send",), "relay": ("decide", "forward", "send"), "destination": ("decide",)}


def check(network: Network) -> None:
    """Refuse a network unless all its errors come from comparisons that are known here."""
    what, remedy = 'engine = "rare"', 'use engine = "poisson"'
    network.channel.check_at_rest(what)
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
                f"{what} covers decisions on each symbol's own counts, and {role.name} has "
                f"{cause}; {remedy}"
            )
        rule, known, free = role.strategy, _KNOWN, "threshold"
        if role.in_cells:
            rule, known, free = failures.rule_of(role), _KNOWN_ON_SYMBOLS, "interference"
        for hook in _USED[role.kind]:
            if getattr(rule, hook) not in known[hook]:
                raise InputError(
                    f"{what} covers strategies that only move their {free}, and {protocol} at "
                    f"{role.name} has its own {hook}; {remedy}"
                )
        if role.in_cells and network.alphabet.is_on_off:
            raise InputError(
                f"{what} does not cover a SymbolStrategy under on/off keying, and {role.name} has "
                f"protocol = {protocol}; write it as a Strategy, or {remedy}"
            )
    most = _most_bits_of_table(network) if is_by_table(network) else most_bits(network)
    if not most and is_by_table(network):
        raise InputError(
            f"{what} lists every way in which a symbol can be mistaken, and this network has "
            f"too many; use a smaller modulation or code or fewer votes, or {remedy}"
        )
    if network.bits > most:
        raise InputError(
            f"{what} takes at most bits = {most:,} on this network, not {network.bits:,}; "
            f"send fewer, or {remedy}"
        )


def is_by_table(network: Network) -> bool:
    """Tell whether a network needs the proposal for any table and law of counts."""
    return not network.alphabet.is_on_off or network.channel.law is Law.MULTINOMIAL


def most_bits(network: Network) -> int:
    """Return the length of the longest message whose proposal for on/off keying fits in memory."""
    branches = sum(len(role.branches) for role in network)
    return int((_MOST_PAIRS / (branches * len(sources(network)))) ** 0.5)


def _most_bits_of_table(network: Network) -> int:
    try:
        ways = sum(len(failures.failures(network, role)) for role in network.receivers)
    except failures.TooManyFailuresError:
        return 0
    per_pair = ways * network.alphabet.size * len(sources(network))
    return int((_MOST_NUMBERS / per_pair) ** 0.5) * network.alphabet.bits
