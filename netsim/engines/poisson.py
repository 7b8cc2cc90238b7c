"""The engine for the paper's model, which draws independent Poisson counts around their means."""

from collections.abc import Sequence
from contextlib import suppress

from netsim.engines import side_by_side
from netsim.engines.base import Counting
from netsim.engines.estimates.tally import Tally
from netsim.engines.side_by_side import TrialSet
from netsim.network.network import Network
from netsim.simulation.channel_process import ChannelProcess
from netsim.simulation.moving import cost
from netsim.simulation.moving.process import MovingProcess
from netsim.simulation.poisson import PoissonProcess


class Poisson(Counting):
    label, fill = "Poisson", "none"
    default_trials = 10_000
    search_stages = (100, 500, 1400, 4000)

    def process(self, network: Network) -> type[ChannelProcess]:
        return PoissonProcess if network.channel.is_at_rest else MovingProcess

    def check(self, network: Network) -> None:
        if not network.channel.is_at_rest:
            cost.check(network, self.planned_trials(network.scenario))

    def batch_limit(self, network: Network) -> int:
        is_at_rest = network.channel.is_at_rest
        return super().batch_limit(network) if is_at_rest else cost.batch_limit(network)

    def room(self, network: Network) -> int:
        can_share = network.channel.is_at_rest and side_by_side.is_possible(network)
        return self.batch_limit(network) if can_share else 0

    def run_each(self, batches: Sequence[TrialSet]) -> list[Tally]:
        """Run the batches in consecutive groups, each as large as one shared run allows."""
        room, left = self.room(batches[0].network), 0
        groups: list[list[TrialSet]] = []
        for batch in batches:
            if batch.trials > left:
                groups.append([])
                left = room
            groups[-1].append(batch)
            left -= batch.trials
        return [tally for group in groups for tally in self._run_group(group)]

    def _run_group(self, batches: Sequence[TrialSet]) -> list[Tally]:
        if len(batches) > 1 and side_by_side.is_possible(batches[0].network):
            with suppress(side_by_side.TooLargeError):
                return side_by_side.run_side_by_side(batches)
        return super().run_each(batches)


ENGINE = Poisson()
