"""The kinds of channel. Each is a `Channel` in a file of its own, and no other code asks which."""

from netsim.scenario.channels.absorbing import AbsorbingSpheres
from netsim.scenario.channels.base import Channel, Law
from netsim.scenario.channels.given import ResponseFunction, ResponseTable
from netsim.scenario.channels.passive import PassiveSpheres
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import Keys

__all__ = ["CHANNELS", "Channel", "Law", "channel_of"]

# The first one that the keys ask for is used, and it refuses the keys of the others.
CHANNELS: tuple[type[Channel], ...] = (
    AbsorbingSpheres,
    ResponseTable,
    ResponseFunction,
    PassiveSpheres,
)


def channel_of(keys: Keys, graph: Graph) -> Channel:
    """Return the channel that a scenario's keys describe, on its graph of roles."""
    return next(kind for kind in CHANNELS if kind.is_chosen(keys))(keys, graph)
