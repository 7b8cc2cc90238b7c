"""Whether each receiver's rule can decide the symbols of a scenario."""

from typing import Any

from netsim.errors import InputError, brief
from netsim.scenario import scopes
from netsim.scenario.graphs.streams import Graph
from netsim.signalling import registry
from netsim.signalling.alphabet import Alphabet
from netsim.signalling.base import Strategy
from netsim.signalling.feedback import DecisionFeedback
from netsim.signalling.sequence import MOST_LOOKAHEAD, Sequence
from netsim.signalling.symbol_feedback import MOST_SOFT_SYMBOLS

_MOST_MEANS = 2**24  # A soft decision holds a mean for each sequence, cell and sample.


def default_lookahead(strategy: type[Strategy], alphabet: Alphabet) -> int:
    """Return a strategy's own lookahead, lowered until the MAP detector's sequences fit."""
    if not issubclass(strategy, Sequence):
        return strategy.default_lookahead
    return max(0, min(strategy.default_lookahead, _most_lookahead(alphabet)))


def check(graph: Graph, alphabet: Alphabet, samples: int) -> None:
    """Refuse a protocol, a vote or a threshold that does not go with the modulation and code."""
    for name, role in graph.nodes(data=True):
        strategy = role["strategy"]
        who = f"{registry.label(strategy)} at {name}"
        if not (alphabet.is_on_off or registry.on_symbols(strategy)):
            raise InputError(
                f"{who} is a strategy for on/off bits, and this scenario has a modulation or a "
                "code; derive it from netsim.SymbolStrategy, or use a built-in protocol"
            )
        if not role["depth"] or (strategy.amplifies and graph.out_degree(name)):
            continue
        if issubclass(strategy, DecisionFeedback | Sequence):
            _check_soft(who, role, alphabet, samples)
        if strategy.uses_threshold and alphabet.thresholds:
            _check_threshold(name, scopes.setting(role["scopes"], "threshold"), alphabet)
        fusion = scopes.setting(role["scopes"], "fusion")
        parents = (graph.nodes[parent] for parent in graph.predecessors(name))
        branches = {(each["emits"], each["depth"], each["lookahead"]) for each in parents}
        if fusion != "sum" and len(branches) > 1 and alphabet.bits > 1:
            raise InputError(
                f'fusion = "{fusion}" at {name} is a vote on one bit, and a symbol here has '
                f'{alphabet.bits}; use fusion = "sum"'
            )


def _most_lookahead(alphabet: Alphabet) -> int:
    return min(MOST_LOOKAHEAD, (MOST_SOFT_SYMBOLS.bit_length() - 1) // alphabet.bits - 1)


def _check_soft(who: str, role: dict[str, Any], alphabet: Alphabet, samples: int) -> None:
    if alphabet.size > MOST_SOFT_SYMBOLS:
        raise InputError(
            f"{who} weighs each of {alphabet.size:,} symbols, past the limit of "
            f"{MOST_SOFT_SYMBOLS:,}; use fewer bits in a symbol, or a hard decision such as FD-A"
        )
    if not issubclass(role["strategy"], Sequence):
        return
    if (lookahead := role["lookahead"]) > (most := _most_lookahead(alphabet)):
        raise InputError(
            f"lookahead = {lookahead} for {who} is past the limit of {most}, since it weighs every "
            "sequence of the symbols in view; lower it"
        )
    if alphabet.size ** (lookahead + 1) * alphabet.cells * samples > _MOST_MEANS:
        raise InputError(
            f"{who} would weigh more than the limit of {_MOST_MEANS:,} sample means for one "
            "symbol; take fewer samples, a lower lookahead or a smaller table, or use FD-DFE"
        )


def _check_threshold(name: str, threshold: Any, alphabet: Alphabet) -> None:
    if threshold == "closed-form" and not alphabet.is_on_off:
        raise InputError(
            'threshold = "closed-form" is for on/off keying without a code; use "optimal"'
        )
    given = list(threshold) if isinstance(threshold, tuple) else [threshold]
    if not isinstance(threshold, str) and len(given) != (needed := alphabet.thresholds):
        raise InputError(
            f"threshold = {brief(given if len(given) > 1 else threshold)} at {name}: the "
            f"modulation has {needed + 1:,} levels, so it takes {needed:,} "
            f'threshold{"s" * (needed > 1)}; give so many, or "optimal". Values to compare go '
            "under [sweep], or to netsim.sweep, where a set of several is a list in a list"
        )
