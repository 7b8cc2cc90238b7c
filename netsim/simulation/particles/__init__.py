"""The particle engine's channel for passive receivers, in open space, walls or a duct."""

from netsim.simulation.particles.cost import batch_limit, check
from netsim.simulation.particles.process import ParticleProcess

__all__ = ["PROCESS", "batch_limit", "check"]

PROCESS = ParticleProcess
