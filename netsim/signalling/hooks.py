"""What a strategy's class asks for, read from its methods."""

import inspect
from functools import lru_cache
from typing import Any

from netsim import compat


def options(strategy: Any) -> dict[str, bool]:
    """The keywords that its `__init__` names after the node, and whether each must be given."""
    named = (
        p for p in _parameters(strategy) if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    )
    return {p.name: p.default is p.empty for p in named}


def takes(strategy: Any, option: str) -> bool:
    return option in options(strategy) or any(
        p.kind is p.VAR_KEYWORD for p in _parameters(strategy)
    )


@lru_cache(maxsize=256)
def observes(strategy: Any) -> bool:
    """Tell whether a strategy has the hook `observe(bit, samples)`."""
    if not callable(hook := getattr(strategy, "observe", None)):
        return False
    try:
        arguments = inspect.signature(hook).bind("self", "bit", "samples").arguments
    except TypeError:
        return False
    return "samples" in arguments or not compat.calls_its_own_observe(strategy)


@lru_cache(maxsize=256)
def _parameters(strategy: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(strategy.__init__).parameters.values())[2:]
