"""Independent Poisson counts around the channel's means: the paper's model."""

from netsim.engines.base import Counting
from netsim.simulation.poisson import PoissonChannel


class Poisson(Counting):
    label, marker = "Poisson", "o"
    channel = PoissonChannel
    default_trials = 10_000
    search_stages = (100, 500, 1400, 4000)


ENGINE = Poisson()
