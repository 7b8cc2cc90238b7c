"""Protocol names: built in, registered from Python, or offered by an installed package."""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from importlib.metadata import entry_points

from netsim.compat import LATER_PROTOCOLS
from netsim.errors import InputError, brief, suggestion
from netsim.signalling.adaptive import PAPER_PROTOCOLS, Adaptive
from netsim.signalling.amplify import Amplify, HalfDuplexAmplify
from netsim.signalling.base import Strategy
from netsim.signalling.feedback import DecisionFeedback, HalfDuplexDecisionFeedback
from netsim.signalling.sequence import HalfDuplexSequence, Sequence
from netsim.signalling.symbol_feedback import SymbolFeedback, SymbolSequence
from netsim.signalling.symbols import SymbolAdaptive, SymbolAmplify, SymbolStrategy

ENTRY_POINT_GROUP = "netsim.strategies"

BUILT_IN: dict[str, type[Strategy]] = {
    **PAPER_PROTOCOLS,
    "FD-DFE": DecisionFeedback,
    "HD-DFE": HalfDuplexDecisionFeedback,
    "FD-SEQ": Sequence,
    "HD-SEQ": HalfDuplexSequence,
    "FD-AF": Amplify,
    "HD-AF": HalfDuplexAmplify,
}

_registered: dict[str, type[Strategy]] = {}


def register(name: str, strategy: type[Strategy]) -> None:
    """Make a strategy available to scenarios as `protocol = name`.

    Registering a name again replaces its class, so a notebook cell can be run twice.

    Parameters
    ----------
    name : str
        Case, spaces and dashes make no difference.
    strategy : type
        A subclass of `Strategy`.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> netsim.register("my rule", type("Mine", (netsim.Strategy,), {}))
    >>> link.replace(protocol="My-Rule").protocol
    'my rule'
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"register takes a name and then a class, not {brief(name)} first")
    if any(folded(name) == folded(known) for known in BUILT_IN.keys() - LATER_PROTOCOLS):
        raise InputError(f"{name!r} is a built-in protocol; choose another name")
    checked(strategy)
    for known in [known for known in _registered if folded(known) == folded(name)]:
        del _registered[known]
    _registered[name.strip()] = strategy


def lookup(name: str) -> tuple[str, type[Strategy]]:
    """Return a protocol's registered spelling and its class.

    A name is never read as a path or a module, so loading a scenario file runs no code of its own.
    """
    known = _registered | {k: v for k, v in BUILT_IN.items() if k not in _registered}
    for proper, strategy in known.items():
        if folded(proper) == folded(name):
            return proper, strategy
    offered = entry_points(group=ENTRY_POINT_GROUP)
    for entry in offered:
        if folded(entry.name) == folded(name):
            try:
                register(entry.name, entry.load())
            except Exception as error:
                raise InputError(f"its package failed to load {entry.value}: {error}") from error
            return lookup(name)
    remedy = suggestion(name, [*known, *sorted(offered.names)])
    raise InputError(f"unknown protocol; {remedy} (your own needs netsim.register first)")


def is_built_in(strategy: type[Strategy]) -> bool:
    return strategy in BUILT_IN.values()


def on_symbols(strategy: type[Strategy]) -> Callable[..., SymbolStrategy] | None:
    """Return what creates a protocol's strategy for a table of symbols, or None if it has none."""
    if issubclass(strategy, SymbolStrategy):
        return strategy
    if not is_built_in(strategy):
        return None
    if issubclass(strategy, Adaptive):
        return partial(SymbolAdaptive, cancels=strategy.cancels)
    kinds = {DecisionFeedback: SymbolFeedback, Sequence: SymbolSequence, Amplify: SymbolAmplify}
    return next(
        (rule for kind, rule in kinds.items() if issubclass(strategy, kind)), SymbolStrategy
    )


def name_of(strategy: type[Strategy]) -> str | None:
    """Return the name under which a class is built in or registered, or None."""
    return next((name for name, cls in (BUILT_IN | _registered).items() if cls is strategy), None)


def label(protocol: str | type[Strategy]) -> str:
    """Return the name by which results and messages refer to a protocol."""
    return protocol if isinstance(protocol, str) else name_of(protocol) or protocol.__name__


def checked(strategy: object) -> type[Strategy]:
    """Return the argument if it is a usable strategy class, and raise `InputError` otherwise."""
    if not (isinstance(strategy, type) and issubclass(strategy, Strategy)):
        raise InputError("a strategy is a subclass of netsim.Strategy; pass the class itself")
    if strategy.duplex not in ("full", "half"):
        raise InputError(f"{strategy.__name__}.duplex must be 'full' or 'half'")
    return strategy


@lru_cache
def folded(name: str) -> str:
    """Normalise a name, so that case, spaces and the kind of dash make no difference."""
    return re.sub(r"[\s_‐-―−-]+", "-", name.strip()).casefold()
