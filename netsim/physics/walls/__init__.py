"""Passive spheres between reflecting planes, from one surface to a closed box."""

from netsim.physics.walls.channel import Walled
from netsim.physics.walls.probability import Walls

__all__ = ["Walled", "Walls"]
