"""The engine that follows single molecules, and counts them in the receivers."""

from types import MappingProxyType, ModuleType
from typing import cast

from netsim.engines.base import Counting
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.scenario.channels import Law
from netsim.simulation import absorbed, particles
from netsim.simulation.channel_process import ChannelProcess
from netsim.simulation.particles import cost

# For each way in which a channel says that its molecules move, this is the code that moves them.
_MOTIONS = {"free": particles, "walls": particles, "duct": particles, "absorbed": absorbed}


class Particle(Counting):
    label, fill = "particles", "full"
    laws = tuple(Law)
    # Molecules are counted in a sphere, so the nodes must compute their expected counts for one.
    fixed_keys = MappingProxyType({**Counting.fixed_keys, "observation": "sphere"})
    default_trials, first_batch = 1_000, 100
    search_stages = (100, 400)
    stand_in = MappingProxyType({"engine": "poisson", "observation": "sphere"})

    def check(self, network: Network) -> None:
        self._motion(network).check(network)
        cost.check_run(network, self.planned_trials(network.scenario))

    def search_share(self, network: Network) -> float:
        return cost.search_share(network)

    def process(self, network: Network) -> type[ChannelProcess]:
        return cast(type[ChannelProcess], self._motion(network).PROCESS)

    def batch_limit(self, network: Network) -> int:
        return int(self._motion(network).batch_limit(network))

    def _motion(self, network: Network) -> ModuleType:
        if network.channel.motion not in _MOTIONS:
            raise InputError(
                'engine = "particle" follows single molecules, and cannot tell how they move with '
                f'{network.channel.description}; use engine = "poisson"'
            )
        return _MOTIONS[network.channel.motion]


ENGINE = Particle()
