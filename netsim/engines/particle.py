"""Single molecules, in true spheres."""

from collections.abc import Iterable
from types import MappingProxyType

from netsim.engines.base import Counting
from netsim.network.network import Network
from netsim.simulation import particles


class Particle(Counting):
    label, marker = "particles", "D"
    channel = particles.ParticleChannel
    # Its nodes must expect what they will count.
    fixed_keys = MappingProxyType({**Counting.fixed_keys, "observation": "sphere"})
    default_trials, first_batch = 1_000, 100
    search_stages = (100, 400)
    stand_in = MappingProxyType({"engine": "poisson", "observation": "sphere"})

    def check(self, network: Network) -> None:
        particles.check(network)

    def advice(self, network: Network) -> Iterable[str]:
        return ()

    def batch_limit(self, network: Network) -> int:
        return particles.batch_limit(network)


ENGINE = Particle()
