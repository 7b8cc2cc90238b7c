"""Passive spheres in open space that are misplaced, or that diffuse themselves."""

from typing import ClassVar

from netsim.scenario.channels.passive import PassiveSpheres
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import Keys

MOTION_KEYS = ("scatter", "mobility")


class MovingSpheres(PassiveSpheres):
    """Each trial has a geometry of its own. The `Physics` is that of the nominal positions."""

    description = "misplaced or moving nodes"
    motion = None
    is_at_rest = False
    # Nodes can come close to each other, where the concentration is far from uniform.
    fixed_keys: ClassVar = {"observation": "sphere"}

    def __init__(self, keys: Keys, graph: Graph) -> None:
        super().__init__(keys.model_copy(update=self.fixed_keys), graph)

    @staticmethod
    def is_chosen(keys: Keys) -> bool:
        tables = (keys, *keys.nodes.values())
        return any(getattr(table, key) for table in tables for key in MOTION_KEYS)
