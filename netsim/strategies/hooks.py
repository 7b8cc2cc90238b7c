"""What a strategy's class asks for, read from its methods."""

import dis
import inspect
from functools import lru_cache
from itertools import pairwise
from types import CodeType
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
    strategy written before there was such a hook; unless it names its argument `samples`.
    """
    if not callable(hook := getattr(strategy, "observe", None)):
        return False
    try:
        arguments = inspect.signature(hook).bind("self", "bit", "samples").arguments
    except TypeError:
        return False
    methods = (
        each for name, each in inspect.getmembers(strategy, inspect.isfunction) if name != "observe"
    )
    return "samples" in arguments or not any(_calls_observe(each.__code__) for each in methods)


def _calls_observe(code: CodeType) -> bool:
    """Whether it says `self.observe`, if only in a lambda or a comprehension."""
    steps = pairwise(step.argval for step in dis.get_instructions(code))
    # From Python 3.13 one step may load two names.
    names = ((a[-1] if isinstance(a, tuple) and a else a, b) for a, b in steps)
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return ("self", "observe") in names or any(map(_calls_observe, inner))


@lru_cache(maxsize=256)
def _parameters(strategy: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(strategy.__init__).parameters.values())[2:]
