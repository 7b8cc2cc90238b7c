"""The engine that estimates the Poisson model's error rate by importance sampling.

It runs the same nodes and strategies as the Poisson engine.
"""

from functools import partial

import numpy as np

from netsim.engines.base import Seed, Weighing
from netsim.engines.estimates.counting import sent_to
from netsim.engines.estimates.weighted import WeightedTally
from netsim.engines.importance import scope
from netsim.engines.importance.comparisons import taps
from netsim.engines.importance.counts import TiltedCounts
from netsim.engines.importance.messages import Mixture
from netsim.engines.importance.process import TiltedProcess
from netsim.engines.importance.proposal import proposal_of
from netsim.network.network import Network
from netsim.simulation.batch import generators, run_batch

_BATCH_BYTES = 150e6
_TAP_BYTES = 26  # for each tap of each trial: a mean, a count, a threshold and a bit


class Rare(Weighing):
    label, fill = "weighted", "left"
    version = 2
    default_trials, first_batch = 4_000, 500
    aims_at_errors = True
    search_stages = (300, 1200)

    def check(self, network: Network) -> None:
        scope.check(network)

    def batch_limit(self, network: Network) -> int:
        fitting = int(_BATCH_BYTES // (_TAP_BYTES * taps(network).size))
        return max(1, min(super().batch_limit(network) // 2, fitting))

    def run(self, network: Network, trials: int, seed: Seed) -> WeightedTally:
        proposal = proposal_of(network)
        bits_rng, _, node_rngs = generators(network.roles, seed)
        mixture = Mixture(network, proposal.shares, proposal.log_odds, trials, bits_rng)
        counts = TiltedCounts(network, proposal, mixture.picks, mixture.messages, node_rngs)
        channel = partial(TiltedProcess, counts)
        records = run_batch(network, channel, trials, seed, messages=mixture.messages)
        weights = np.where(counts.void, 0.0, mixture.weights(counts.log_ratios))

        tally = WeightedTally.empty(network, trials)
        sent = sent_to(network, {name: record.symbols for name, record in records.items()})
        tally.omitted[:] = trials * proposal.omitted
        rows = {role.name: row for row, role in enumerate(network.destinations)}
        for index, role in enumerate(network):
            if role.parents:
                bits, truth = records[role.name].symbols, records[role.source].symbols
                wrong = bits != truth
                tally.misses[index] = (wrong & truth).sum(axis=0) @ weights
                tally.false_alarms[index] = (wrong & bits).sum(axis=0) @ weights
                tally.hop_errors[index] = (bits != sent[role.name]).sum(axis=0) @ weights
                tally.note_spread(index, wrong.sum(axis=0) * weights)
                if role.name in rows:
                    tally.note_bits(rows[role.name], wrong * weights)
        tally.note_molecules(network)
        return tally


ENGINE = Rare()
