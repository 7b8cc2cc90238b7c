"""What a strategy's class asks for, read from its methods."""

import inspect
from functools import lru_cache
from typing import Any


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
    """Whether it has the hook `observe(bit, samples)`.

    A method of that name which the class calls by itself is its own helper, as it may be in a
    strategy written before there was such a hook.
    """
    if not callable(hook := getattr(strategy, "observe", None)):
        return False
    members = inspect.getmembers(strategy, inspect.isfunction)
    if any("observe" in each.__code__.co_names for name, each in members if name != "observe"):
        return False
    try:
        inspect.signature(hook).bind("self", "bit", "samples")
    except TypeError:
        return False
    return True


@lru_cache(maxsize=256)
def _parameters(strategy: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(strategy.__init__).parameters.values())[2:]
