"""A point that runs only until its error rate is clearly on one side of a target."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.campaign.point import Point
from netsim.campaign.tasks import Batch
from netsim.network.network import Network

FEWEST_ERRORS = 20  # The trials must be enough to count so many at the target rate.
_SHARE = 0.3  # of its distance from the target, to which a rate is measured
_UNDERFLOW = (
    1e-30  # A weighted rate this far below the target may have no interval, and needs none.
)


class Probe(Point):
    """A probe runs one batch at a time, since the next one may not be needed."""

    def __init__(self, network: Network, swept: Mapping[str, Any], target: float) -> None:
        super().__init__(network, swept)
        self._target = target

    def wants_more(self, speculating: bool = False) -> bool:
        return super().wants_more(speculating) and (speculating or not self.batches_out)

    def next_batches(self, workers: int) -> list[Batch]:
        return [self.next_batch()]

    def worst(self) -> tuple[float, float, float]:
        """Return the highest error rate among the destinations, and the bounds of that highest."""
        ber, se, low, high = (values[self.ends] for values in self.estimate())
        if not self.engine.is_sampled:
            low = high = ber
        elif self.engine.counts_errors:
            # The usual bound allows for an unseen burst, which would not show at the target either.
            if self._target * self.tally.bits_sent >= FEWEST_ERRORS:
                high = np.minimum(high, ber + 2 * se + 4 / self.tally.bits_sent)
        else:
            high = np.where(ber < _UNDERFLOW * self._target, ber, high)
        return float(ber.max()), float(low.max()), float(high.max())

    def is_settled(self) -> bool:
        ber, low, high = self.worst()
        if high < self._target / 2:
            return True
        return low > 0 and math.log(high / low) / 2 < _SHARE * abs(math.log(ber / self._target))
