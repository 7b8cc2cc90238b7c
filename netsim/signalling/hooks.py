"""Inspection of a strategy's class, to find the options that it takes and the hooks that it has."""

import inspect
from functools import lru_cache
from typing import Any

from netsim import compat


def options(strategy: Any) -> dict[str, bool]:
    """Map each option that a strategy's `__init__` names to whether it is required."""
    named = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
    return {p.name: p.default is p.empty for p in _parameters(strategy) if p.kind in named}


def takes(strategy: Any, option: str) -> bool:
    """Tell whether a strategy accepts an option, either by name or through `**keywords`."""
    takes_any = any(p.kind is p.VAR_KEYWORD for p in _parameters(strategy))
    return takes_any or option in options(strategy)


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
    """Return the parameters of a strategy's `__init__` that follow `self` and `node`."""
    return list(inspect.signature(strategy.__init__).parameters.values())[2:]
