"""Independent Poisson counts around the channel's means: the paper's model."""

from collections.abc import Sequence
from contextlib import suppress

from netsim.engines.base import Counting
from netsim.estimates.tally import Tally
from netsim.network.network import Network
from netsim.simulation import abreast
from netsim.simulation.abreast import Lot
from netsim.simulation.channel import Channel
from netsim.simulation.poisson import PoissonChannel


class Poisson(Counting):
    label, fill = "Poisson", "none"
    default_trials = 10_000
    search_stages = (100, 500, 1400, 4000)

    def channel(self, network: Network) -> type[Channel]:
        return PoissonChannel

    def room(self, network: Network) -> int:
        return self.batch_limit(network) if abreast.is_possible(network) else 0

    def run_each(self, batches: Sequence[Lot]) -> list[Tally]:
        room, left = self.room(batches[0].network), 0
        groups: list[list[Lot]] = []
        for batch in batches:
            if batch.trials > left:
                groups.append([])
                left = room
            groups[-1].append(batch)
            left -= batch.trials
        return [tally for group in groups for tally in self._run_group(group)]

    def _run_group(self, batches: Sequence[Lot]) -> list[Tally]:
        if len(batches) > 1 and abreast.is_possible(batches[0].network):
            with suppress(abreast.TooLargeError):
                return abreast.run_abreast(batches)
        return super().run_each(batches)


ENGINE = Poisson()
