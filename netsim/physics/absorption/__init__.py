"""The share of a release that each of several absorbing spheres takes, and when."""

from netsim.physics.absorption.layout import MAX_SPHERES
from netsim.physics.absorption.shares import Absorbed
from netsim.physics.absorption.solver import TOLERANCE, solve

__all__ = ["MAX_SPHERES", "TOLERANCE", "Absorbed", "solve"]
