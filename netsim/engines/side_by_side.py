"""Running several batches in one SimPy run, so that its fixed cost is paid only once.

Each batch keeps its own random streams, and so draws the same counts as it would alone.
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

# The rounding of a mean depends on the other trials in its array. The probability that this changes
# a draw grows with the mean, and is about 1e-12 at this limit.
_LARGEST_MEAN = 1e4


class TooLargeError(Exception):
    """A mean count is too large for a shared run, so the batches must run one by one."""


class TrialSet(NamedTuple):
    """A number of trials to run on a network, with their seed.

    The networks of sets that are run together may differ only in their thresholds.
    """

    network: Network
    trials: int
    seed: np.random.SeedSequence


def is_possible(network: Network) -> bool:
    """Tell whether a trial's result is independent of the other trials in its run.

    That can fail in three ways. A user's strategy may draw random numbers or look across its batch.
    The per-bit MAP detector picks its numerical precision by the batch. A user's response may have
    round values, whose sum can tie with a threshold or not, depending on the order of addition.
    """
    is_plain = all(is_trusted(role) and not role.observes for role in network)
    return is_plain and not network.channel.digest and not _too_large(network).is_set()


def run_side_by_side(batches: Sequence[TrialSet]) -> list[Tally]:
    """Run the batches together on the Poisson channel, and return the tally of each."""
    network, sizes = batches[0].network, [each.trials for each in batches]
    columns = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
    bits_rngs, rngs, _ = zip(*(generators((), each.seed) for each in batches), strict=True)
    drawn = [draw_messages(network, *each) for each in zip(sizes, bits_rngs, strict=True)]
    messages = {source: np.hstack([each[source] for each in drawn]) for source in drawn[0]}
    levels = {
        name: [each.network.roles[name].threshold for each in batches] for name in network.roles
    }
    thresholds = {
        name: np.repeat(np.array(own, float), sizes, axis=0).T
        for name, own in levels.items()
        if len(set(own)) > 1
    }
    channel = partial(_SharedProcess, list(zip(columns, rngs, strict=True)))
    unused = np.random.SeedSequence(0)
    records = run_batch(
        network, channel, sum(sizes), unused, messages=messages, thresholds=thresholds
    )
    return [tally_of(network, records, trials) for trials in columns]


def _too_large(network: Network) -> Event:
    """Return the flag that is set once a mean was too large, so that no later run tries again."""
    return network.cached("too large", Event)


class _SharedProcess(PoissonProcess):
    """A Poisson channel that draws each batch's columns from that batch's own generator."""

    def __init__(self, rngs: list[tuple[slice, np.random.Generator]], *usual: Any) -> None:
        super().__init__(*usual)
        self._rngs = rngs

    def draw(self, means: Floats) -> Integers:
        if not means.max() <= _LARGEST_MEAN:
            _too_large(self.network).set()
            raise TooLargeError
        return np.concatenate([rng.poisson(means[..., own]) for own, rng in self._rngs], axis=-1)
