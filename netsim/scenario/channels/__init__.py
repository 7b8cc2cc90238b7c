"""The kinds of channel. Other code uses them only through the interface `Channel`.

Each is a subclass of `Channel`, and other code uses only that interface.
"""

from netsim.errors import InputError
from netsim.scenario.channels.absorbing import AbsorbingSpheres
from netsim.scenario.channels.base import Boundary, Channel, Law
from netsim.scenario.channels.bounded import BetweenWalls, InDuct
from netsim.scenario.channels.given import ResponseFunction, ResponseTable
from netsim.scenario.channels.moving import MovingSpheres
from netsim.scenario.channels.passive import PassiveSpheres
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import Keys

__all__ = ["CHANNELS", "Boundary", "Channel", "Law", "channel_of"]

# A scenario gets the first channel that its keys choose, which refuses the keys of the others.
CHANNELS: tuple[type[Channel], ...] = (
    InDuct,
    BetweenWalls,
    AbsorbingSpheres,
    ResponseTable,
    ResponseFunction,
    MovingSpheres,
    PassiveSpheres,
)


def channel_of(keys: Keys, graph: Graph) -> Channel:
    """Return the channel that a scenario's keys describe, on its graph of roles."""
    kind = next(kind for kind in CHANNELS if kind.is_chosen(keys))
    if kind.is_at_rest and MovingSpheres.is_chosen(keys):
        raise InputError(
            "scatter and mobility are for passive receivers in open space, and this scenario has "
            f"{kind.description}; remove them, or use [assumed] for nodes that are out of place"
        )
    return kind(keys, graph)
