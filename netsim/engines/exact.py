"""One link's error probability over all histories, with no sampling."""

import numpy as np

from netsim.engines.base import Engine, Seed
from netsim.estimates import intervals
from netsim.estimates.tally import Tally
from netsim.network.network import Network
from netsim.probability.link import Link


class Exact(Engine):
    label = "exact"
    default_trials = first_batch = 1
    is_sampled = False
    counts_molecules = True

    def interval(self, network: Network) -> intervals.Interval:
        return intervals.exact

    def check(self, network: Network) -> None:
        Link.of(network).check()

    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        """The expected errors of one transmission."""
        link, (source, node) = Link.of(network), network
        assert isinstance(node.threshold, float)
        at = int(min(np.ceil(node.threshold), link.support))
        by_bit = np.array([(miss[at], alarm[at]) for miss, alarm in link.error_probabilities()])
        expected = Tally.empty(network, trials=1)
        expected.misses[1], expected.false_alarms[1] = by_bit.sum(axis=0)
        expected.hop_errors[1] = by_bit.sum()
        expected.by_bit[0] = by_bit.sum(axis=1)
        expected.molecules[0] = source.molecules * link.ones.sum()
        return expected


ENGINE = Exact()
