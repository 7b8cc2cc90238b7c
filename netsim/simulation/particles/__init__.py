"""The particle engine's channel for passive receivers, which draws only counted molecules."""

from netsim.simulation.particles.cost import batch_limit, check
from netsim.simulation.particles.process import ParticleProcess

__all__ = ["PROCESS", "batch_limit", "check"]

PROCESS = ParticleProcess
