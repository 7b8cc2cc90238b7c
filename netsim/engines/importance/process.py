"""The Poisson channel, with some counts of each trial pushed toward an error."""

import numpy as np

from netsim.engines.importance.comparisons import taps
from netsim.engines.importance.pushes import Pushes
from netsim.network.listening import (
    Listener,
    takes_samples,
)
from netsim.network.network import Network
from netsim.simulation.channel_process import Observation
from netsim.simulation.events import Clock
from netsim.simulation.poisson import PoissonProcess


class TiltedProcess(PoissonProcess):
    def __init__(
        self,
        clock: Clock,
        network: Network,
        trials: int,
        rng: np.random.Generator,
        sampled: int,
        pushes: Pushes,
    ) -> None:
        super().__init__(clock, network, trials, rng, sampled)
        self._taps, self._pushes = taps(network), pushes

    def count(self, interval: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        first, weights, _ = self._taps
        rows = {
            each: slice(first[each, interval], first[each, interval] + len(weights[each]))
            for each in listeners
        }
        for group, means, *_ in self._field.at(interval, listeners):
            for listener, mean in zip(group, means, strict=True):
                is_one_tap = len(weights[listener]) == 1
                self._pushes.means[rows[listener]] = mean.sum(axis=0) if is_one_tap else mean
        self._pushes.draw(slice(rows[listeners[0]].start, rows[listeners[-1]].stop), self.rng)
        drawn = {each: self._pushes.counts[rows[each]] for each in listeners}
        return {
            each: Observation(
                counts if takes_samples(self.network, each) else weights[each] @ counts
            )
            for each, counts in drawn.items()
        }
