"""Several batches in one SimPy run, which then pays its fixed cost once.

Each batch keeps its own random streams, and so the very counts that it would draw alone.
"""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.engines.estimates.counting import tally_of
from netsim.engines.estimates.tally import Tally
from netsim.network.messages import draw_messages
from netsim.network.network import Network
from netsim.simulation.batch import generators, run_batch
from netsim.simulation.guard import is_trusted
from netsim.simulation.poisson import PoissonProcess

# A mean's last digit depends on the trials beside it. The chance that it changes a draw grows with
# the mean, and is about 1e-12 here.
_LARGEST_MEAN = 1e4


class TooLargeError(Exception):
    """These lots must run one by one after all."""


class TrialSet(NamedTuple):
    """Trials to be run. The networks of lots that go together differ in thresholds at most."""

    network: Network
    trials: int
    seed: np.random.SeedSequence


def is_possible(network: Network) -> bool:
    """Whether a trial comes out the same whichever others are beside it.

    A user's strategy may draw at random or look across its batch, and the sequence detector picks
    its precision by the batch. A given response may have round values, whose sums then tie with a
    threshold or not by the order in which they are added.
    """
    is_plain = all(is_trusted(role) and not role.observes for role in network)
    return is_plain and not network.channel.digest and not _too_large(network).is_set()


def run_side_by_side(lots: Sequence[TrialSet]) -> list[Tally]:
    """Each lot as one batch of the Poisson channel."""
    network, sizes = lots[0].network, [lot.trials for lot in lots]
    columns = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
    bits_rngs, rngs, _ = zip(*(generators((), lot.seed) for lot in lots), strict=True)
    drawn = [draw_messages(network, *lot) for lot in zip(sizes, bits_rngs, strict=True)]
    messages = {source: np.hstack([each[source] for each in drawn]) for source in drawn[0]}
    levels = {name: [lot.network.roles[name].threshold for lot in lots] for name in network.roles}
    thresholds = {
        name: np.repeat(np.array(own, float), sizes)
        for name, own in levels.items()
        if len(set(own)) > 1
    }
    channel = partial(_Channel, list(zip(columns, rngs, strict=True)))
    unused = np.random.SeedSequence(0)
    records = run_batch(
        network, channel, sum(sizes), unused, messages=messages, thresholds=thresholds
    )
    return [tally_of(network, records, trials) for trials in columns]


def _too_large(network: Network) -> Event:
    """Set once a mean has been, so that a search does not try again."""
    return network.cached("too large", Event)


class _Channel(PoissonProcess):
    def __init__(self, lots: list[tuple[slice, np.random.Generator]], *usual: Any) -> None:
        super().__init__(*usual)
        self._lots = lots

    def draw(self, means: Floats) -> Integers:
        if not means.max() <= _LARGEST_MEAN:
            _too_large(self.network).set()
            raise TooLargeError
        return np.concatenate([rng.poisson(means[..., own]) for own, rng in self._lots], axis=-1)
