"""The Poisson channel under importance sampling, with some counts drawn toward an error."""

from typing import Any

from netsim.engines.importance.comparisons import taps
from netsim.engines.importance.counts import TiltedCounts
from netsim.network.listening import Listener, takes_samples
from netsim.network.network import Network
from netsim.simulation.channel_process import Observation
from netsim.simulation.poisson import PoissonProcess


class TiltedProcess(PoissonProcess):
    def __init__(self, tilted: TiltedCounts, *usual: Any) -> None:
        super().__init__(*usual)
        self._tilted = tilted

    def count(self, slot: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        rows = rows_of(self.network, slot, listeners)
        for group, means, *_ in self._field.at(slot, listeners):
            for listener, mean in zip(group, means, strict=True):
                own = self._tilted.means[rows[listener]]
                own[:] = mean.sum(axis=0) if len(own) == 1 else mean
        self._tilted.draw(slice(rows[listeners[0]].start, rows[listeners[-1]].stop), self.rng)
        return observed(self.network, self._tilted, rows)


def rows_of(network: Network, slot: int, listeners: tuple[Listener, ...]) -> dict[Listener, slice]:
    """Return the rows of each listener's taps in a slot."""
    first, weights, _ = taps(network)
    return {
        each: slice(first[each, slot], first[each, slot] + len(weights[each])) for each in listeners
    }


def observed(
    network: Network, tilted: TiltedCounts, rows: dict[Listener, slice]
) -> dict[Listener, Observation]:
    """Return what each listener makes of the counts that were drawn in its rows."""
    weights = taps(network).weights
    drawn = {each: tilted.counts[own] for each, own in rows.items()}
    return {
        each: Observation(counts if takes_samples(network, each) else weights[each] @ counts)
        for each, counts in drawn.items()
    }
