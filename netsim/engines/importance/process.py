"""The Poisson channel under importance sampling, with some counts drawn toward an error."""

from typing import Any

from netsim.engines.importance.comparisons import taps
from netsim.engines.importance.counts import TiltedCounts
from netsim.network.listening import Listener, takes_samples
from netsim.simulation.channel_process import Observation
from netsim.simulation.poisson import PoissonProcess


class TiltedProcess(PoissonProcess):
    def __init__(self, tilted: TiltedCounts, *usual: Any) -> None:
        super().__init__(*usual)
        self._taps, self._tilted = taps(self.network), tilted

    def count(self, interval: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        first, weights, _ = self._taps
        rows = {
            each: slice(first[each, interval], first[each, interval] + len(weights[each]))
            for each in listeners
        }
        for group, means, *_ in self._field.at(interval, listeners):
            for listener, mean in zip(group, means, strict=True):
                is_one_tap = len(weights[listener]) == 1
                self._tilted.means[rows[listener]] = mean.sum(axis=0) if is_one_tap else mean
        self._tilted.draw(slice(rows[listeners[0]].start, rows[listeners[-1]].stop), self.rng)
        drawn = {each: self._tilted.counts[rows[each]] for each in listeners}
        return {
            each: Observation(
                counts if takes_samples(self.network, each) else weights[each] @ counts
            )
            for each, counts in drawn.items()
        }
