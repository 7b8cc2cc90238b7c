"""The particle engine: Brownian molecules, of which only those that are ever counted are drawn."""

from netsim.simulation.particles.cost import batch_limit, check
from netsim.simulation.particles.process import ParticleProcess

__all__ = ["PROCESS", "batch_limit", "check"]

PROCESS = ParticleProcess
