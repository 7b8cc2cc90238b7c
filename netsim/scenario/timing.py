"""How a scenario's time divides into symbols, slots and samples."""

import math
from typing import Any, NamedTuple

from netsim.errors import InputError, brief
from netsim.scenario import limits
from netsim.scenario.alphabets import alphabet_of
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import Keys
from netsim.signalling.alphabet import Alphabet

# Two times that differ by less than this share of a slot are one instant.
SAME_INSTANT = 1e-9


class Timing(NamedTuple):
    """The values with which the keys of these names are run."""

    bit_interval: float
    slot_interval: float
    samples: int
    sample_spacing: float


def alphabet(keys: Keys) -> Alphabet:
    return alphabet_of(keys.modulation, keys.code)


def length(keys: Keys) -> int:
    """Return the number L of symbols in a message."""
    return -(-keys.bits // alphabet(keys).bits)


def resolved(keys: Keys) -> Timing:
    """Return a scenario's timing. A symbol takes k bit intervals, which its slots share equally."""
    slots_per_bit = alphabet(keys).slots / alphabet(keys).bits
    if keys.bit_interval and keys.slot_interval:
        raise InputError("bit_interval and slot_interval both say how fast bits go; remove one")
    if keys.slot_interval:
        bit, slot = keys.slot_interval * slots_per_bit, keys.slot_interval
    elif keys.bit_interval:
        bit, slot = keys.bit_interval, keys.bit_interval / slots_per_bit
    else:
        raise InputError('bit_interval is missing; give one, like bit_interval = "400 us"')
    if keys.sample_spacing == "spread":
        if keys.samples == "all":
            raise InputError(
                'samples = "all" takes as many as fit at a given spacing, and sample_spacing is '
                '"spread"; give one of the two as a number'
            )
        return Timing(bit, slot, keys.samples, slot / keys.samples)
    fitting = math.floor(slot / keys.sample_spacing + SAME_INSTANT)
    if keys.samples == "all" and not 1 <= fitting <= limits.SAMPLES:
        raise InputError(
            f"a slot of {slot:g} s holds {fitting:,} samples at sample_spacing = "
            f"{keys.sample_spacing:g} s, and must have from 1 to the limit of {limits.SAMPLES:,}; "
            'give another spacing, or sample_spacing = "spread"'
        )
    return Timing(
        bit, slot, fitting if keys.samples == "all" else keys.samples, keys.sample_spacing
    )


def check(keys: Keys, graph: Graph) -> None:
    """Refuse samples, weights and clock offsets that do not fit a slot."""
    _, slot, samples, spacing = resolved(keys)
    span = f"bit_interval = {slot:g} s" if alphabet(keys).is_on_off else f"a slot of {slot:g} s"
    if (window := samples * spacing) > slot * (1 + SAME_INSTANT):
        raise InputError(
            f"samples = {samples} at sample_spacing = {spacing:g} s take {window:g} s and overrun "
            f'{span}; take fewer or closer samples (samples = "all" or sample_spacing = "spread" '
            "fills it), or a longer interval"
        )
    in_use = (scope for _, role in graph.nodes(data=True) for scope in role["scopes"])
    tables: dict[str, Any] = {scope.prefix: scope.table for scope in in_use}
    for prefix, table in tables.items():
        if abs(getattr(table, "clock_offset", 0) or 0) >= slot * (0.5 - SAME_INSTANT):
            raise InputError(
                f"{prefix}clock_offset = {table.clock_offset:g} s must be under half of {span}, "
                "either way"
            )
        if isinstance(table.weights, tuple) and len(table.weights) != samples:
            raise InputError(
                f"{prefix}weights = {brief(list(table.weights))} has {len(table.weights)} "
                f"numbers for samples = {samples}; give one per sample"
            )
