"""The table [assumed], which says how the nodes' plan differs from the real world."""

from collections.abc import Callable, Mapping
from typing import Any

from netsim.errors import InputError, brief, listed, suggestion
from netsim.scenario import dotted
from netsim.scenario.channels.moving import MOTION_KEYS, MovingSpheres
from netsim.scenario.keys import AXES, DEFAULTS, KEYS, Keys

# In a sweep, this value of an assumed key stands for None: the nodes know the truth there.
TRUTH = "truth"
PHYSICAL = [name for name, key in KEYS.items() if key.is_physical]
# A world cannot do without these, so "none" withdraws the assumption.
_ESSENTIAL = ("distance", "hop_length", "radius", "diffusion", "length")


def normalised(table: Mapping[str, Any], read: Callable[[str, Any], Any]) -> dict[str, Any]:
    """Return the assumptions as dotted keys, each with its value as `read` gives it."""
    found = {key: value_of(key, value, read) for key, value in dotted.flattened(table).items()}
    return {key: value for key, value in sorted(found.items()) if not is_truth(value)}


def value_of(key: str, value: Any, read: Callable[[str, Any], Any]) -> Any:
    """Return the checked value of one assumed key, such as "distance" or "nodes.R1.radius"."""
    bare = dotted.key_of(key).partition(".")[0]
    if bare not in PHYSICAL or key.startswith("streams."):
        remedy = suggestion(bare, PHYSICAL)
        if bare in MOTION_KEYS:
            remedy = "nodes always assume that they rest in place; set it outside [assumed]"
        elif bare in KEYS or bare in DEFAULTS:
            remedy = f"only the physical world can be, which is {listed(PHYSICAL, 40)}"
        raise InputError(f"assumed.{key} = {brief(value)}: this key cannot be assumed; {remedy}")
    is_none = isinstance(value, str) and value.strip().casefold() == "none"
    if value is None or is_truth(value) or (is_none and bare in _ESSENTIAL):
        return TRUTH
    try:
        checked = read(key, None if is_none else value)
    except InputError as error:
        raise InputError(f"assumed.{error}") from None
    # A default must be spelled out, or a node would take the value of the whole scenario.
    is_default = isinstance(checked, str) and checked == "none"
    return DEFAULTS[bare] if is_default and DEFAULTS[bare] is not None else checked


def is_truth(value: Any) -> bool:
    return isinstance(value, str) and value == TRUTH


def held(keys: Keys) -> dict[str, Any]:
    """Return all that the nodes assume, which includes that they rest in their places."""
    if not MovingSpheres.is_chosen(keys):
        return keys.assumed
    return keys.assumed | dict.fromkeys(MOTION_KEYS) | MovingSpheres.fixed_keys


def changes(keys: Mapping[str, Any], assumed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes that turn a scenario's keys into those of its plan.

    An assumed key replaces that key for every node and molecule type too, unless one of those has
    an assumption of its own.
    """
    narrower: dict[str, Any] = {}
    for table in ("nodes", "molecule_types"):
        for name, own in keys.get(table, {}).items():
            # A table such as A1b lies within that of its family, A1.
            family = name.rstrip("abcdefghijklmnopqrstuvwxyz") if table != "nodes" else name
            wider = ("", f"{table}.{family}.")
            replaced = (key for key in own if any(prefix + key in assumed for prefix in wider))
            narrower |= {f"{table}.{name}.{key}": None for key in replaced}
            if f"{table}.{name}.position" in assumed:  # Single coordinates would override it.
                narrower |= {f"{table}.{name}.{axis}": None for axis in AXES}
    return narrower | {
        k: None if isinstance(v, str) and v == "none" else v for k, v in assumed.items()
    }
