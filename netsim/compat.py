"""Everything that exists only so that programs and files of older releases keep working."""

import dis
import inspect
import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from itertools import pairwise
from types import CodeType, ModuleType
from typing import Any

# Pickles name the module of each class and function. These have moved, each to the modules given.
_MOVED = {
    "campaign.api": ("studies.run", "results.budget", "results.reading"),
    "design": (),
    "design.optimize": ("studies.design.optimize",),
    "results.intervals": ("engines.estimates.intervals",),
    "results.tally": ("engines.estimates.tally",),
    "run": ("studies.run",),
    "scenario.curve": ("scenario.responses.curve",),
    "strategies": (),
    **{
        f"strategies.{name}": (f"signalling.{name}",)
        for name in ("adaptive", "amplify", "base", "feedback", "knowledge", "registry", "sequence")
    },
    "theory.optima": ("theory",),
}

# Release 0.1 wrote these keys into a network's identity even at their defaults. Never add to them.
ALWAYS_IN_IDENTITY = {
    *("bit_interval", "samples", "sample_spacing", "bits", "p1", "message", "noise", "memory"),
    *("observation", "engine", "toss", "seed", "position", "emits", "molecules", "threshold"),
    *("fusion", "gain", "weights", "clock_offset", "radius"),
}

# The rows of an older release lack these columns, and meant these values.
COLUMN_DEFAULTS = {
    "receiver": "passive",
    "modulation": "OOK",
    "lookahead": 0,
    "wait": 0,
    "scatter": 0,
    "mobility": 0,
    "outlet_x": 0,
    "outlet_y": 0,
    "outlet_z": 0,
}

# Users of release 0.1 may have registered rules of their own under these names, which then win.
LATER_PROTOCOLS = {"FD-SEQ", "HD-SEQ"}

# This starts each digest of a strategy's code in a store. Older digests cannot be compared with it.
DIGEST_PREFIX = "3:"


def corrected_tuning(has_message: bool, has_closed_form: bool) -> dict[str, str]:
    """Return entries for an untuned network's identity that keep wrong stored thresholds unused.

    Release 0.1 tuned to a fixed message itself, and 0.1 and 0.2 could round a closed form to 0.
    """
    marks = {"tuned on": "random bits"} if has_message else {}
    return marks | ({"closed form": "never rounded to 0"} if has_closed_form else {})


def stored_point(identity: str, engine_version: int, codes: list[str]) -> list[Any]:
    """Return what is digested into a point's key in a store. The last entry is no longer used."""
    return [identity, engine_version, codes, None]


def upgraded_result(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a pickled `Result`. Release 0.1 pickled its network, not its tables."""
    if "_measured" not in state:
        return state
    engines = import_module("netsim.engines")
    old, tally, _ = state["_measured"]
    network = engines.network_of(old.scenario)
    for key in ("threshold", "gain"):
        chosen = {name: getattr(node, key) for name, node in old.nodes.items()}
        network = network.tuned(key, {name: x for name, x in chosen.items() if x is not None})
    return state | {"_measured": (network, tally, engines.engine_of(network))}


def calls_its_own_observe(strategy: type) -> bool:
    """Tell whether a strategy calls `observe` as its own helper, which predates the hook."""
    methods = inspect.getmembers(strategy, inspect.isfunction)
    return any(_mentions_observe(each.__code__) for name, each in methods if name != "observe")


def _mentions_observe(code: CodeType) -> bool:
    """Tell whether code says `self.observe`, if only in a lambda or a comprehension."""
    steps = pairwise(step.argval for step in dis.get_instructions(code))
    # From Python 3.13 one instruction may load two names.
    names = ((a[-1] if isinstance(a, tuple) and a else a, b) for a, b in steps)
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return ("self", "observe") in names or any(map(_mentions_observe, inner))


class _MovedModules(MetaPathFinder, Loader):
    """An importer that fills a module of an old name with the contents of its successors."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        is_moved = name.startswith("netsim.") and name.removeprefix("netsim.") in _MOVED
        return ModuleSpec(name, self, is_package=True) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        for successor in _MOVED[module.__name__.removeprefix("netsim.")]:
            contents = vars(import_module(f"netsim.{successor}"))
            vars(module).update({k: v for k, v in contents.items() if not k.startswith("__")})


sys.meta_path.append(_MovedModules())
