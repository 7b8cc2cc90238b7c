"""The engine that gives one link's exact error probability, averaged over all messages."""

import numpy as np

from netsim.engines.base import Engine, Seed
from netsim.engines.estimates import intervals
from netsim.engines.estimates.tally import Tally
from netsim.engines.probability.link import ExactLink
from netsim.network.network import Network
from netsim.scenario.channels import Law


class Exact(Engine):
    label = "exact"
    default_trials = first_batch = 1
    is_sampled = False
    laws = (Law.POISSON, Law.MULTINOMIAL)

    def interval(self, network: Network) -> intervals.Interval:
        return intervals.exact

    def check(self, network: Network) -> None:
        ExactLink.of(network).check()

    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        """Return the expected errors in one message, whatever the trials and the seed."""
        link, (source, role) = ExactLink.of(network), network
        assert isinstance(role.threshold, float)
        at = int(min(np.ceil(role.threshold), link.support))
        by_bit = np.array([(miss[at], alarm[at]) for miss, alarm in link.error_probabilities()])
        expected = Tally.empty(network, trials=1)
        expected.misses[1], expected.false_alarms[1] = by_bit.sum(axis=0)
        expected.hop_errors[1] = by_bit.sum()
        expected.by_bit[0] = by_bit.sum(axis=1)
        expected.molecules[0] = source.molecules * link.ones.sum()
        return expected


ENGINE = Exact()
