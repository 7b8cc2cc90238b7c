"""The particle engine."""

from netsim.simulation.poisson import PoissonChannel as ParticleChannel
from netsim.simulation.poisson import batch_limit


def check(network: object) -> None:
    raise NotImplementedError


__all__ = ["ParticleChannel", "batch_limit", "check"]
