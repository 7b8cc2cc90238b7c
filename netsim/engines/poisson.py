"""Independent Poisson counts around the channel's means: the paper's model."""

from netsim.engines.base import Counting
from netsim.network.network import Network
from netsim.simulation.channel import Channel
from netsim.simulation.poisson import PoissonChannel


class Poisson(Counting):
    label, fill = "Poisson", "none"
    default_trials = 10_000
    search_stages = (100, 500, 1400, 4000)

    def channel(self, network: Network) -> type[Channel]:
        return PoissonChannel


ENGINE = Poisson()
