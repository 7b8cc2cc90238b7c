"""The share of a release that each of several absorbing spheres takes, and when."""

from netsim.absorption.layout import MAX_SPHERES
from netsim.absorption.shares import Absorbed
from netsim.absorption.solver import TOLERANCE, solve

__all__ = ["MAX_SPHERES", "TOLERANCE", "Absorbed", "solve"]
