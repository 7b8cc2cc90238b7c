"""Times and keys, as warnings write them."""

from netsim.network.network import Network


def interval_key(network: Network) -> str:
    """Return the key with which a scenario says how fast its bits go."""
    return "slot_interval" if network.given.slot_interval else "bit_interval"


def as_time(seconds: float) -> str:
    """Format a time as a scenario would write it.

    >>> as_time(0.000667), as_time(40)
    ('667 us', '40 s')
    """
    units = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
    unit, size = next(((u, size) for u, size in units.items() if seconds >= size), ("ns", 1e-9))
    return f"{seconds / size:.3g} {unit}"
