"""The particle engine: Brownian molecules, of which only those that are ever counted are drawn."""

from netsim.simulation.particles.channel import ParticleChannel
from netsim.simulation.particles.cost import batch_limit, check

__all__ = ["ParticleChannel", "batch_limit", "check"]
