"""Single molecules, in true spheres."""

from collections.abc import Iterable
from types import MappingProxyType

from netsim.engines.base import Counting
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.simulation import fates, particles
from netsim.simulation.channel import Channel


class Particle(Counting):
    label, fill = "particles", "full"
    counts_molecules = True
    # Its nodes must expect what they will count.
    fixed_keys = MappingProxyType({**Counting.fixed_keys, "observation": "sphere"})
    default_trials, first_batch = 1_000, 100
    search_stages = (100, 400)
    stand_in = MappingProxyType({"engine": "poisson", "observation": "sphere"})

    def check(self, network: Network) -> None:
        if network.curves:
            raise InputError(
                'engine = "particle" follows diffusing molecules, and a response gives only their '
                'mean; use engine = "poisson"'
            )
        (fates if network.absorbs else particles).check(network)

    def channel(self, network: Network) -> type[Channel]:
        return fates.FateChannel if network.absorbs else particles.ParticleChannel

    def advice(self, network: Network) -> Iterable[str]:
        return ()

    def batch_limit(self, network: Network) -> int:
        return (fates.batch_limit if network.absorbs else particles.batch_limit)(network)


ENGINE = Particle()
