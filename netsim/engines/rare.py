"""The engine that estimates error rates by importance sampling.

It runs the same nodes and strategies as the counting engines. Its counts are Poisson, except with
absorbing receivers, where they are multinomial as in the particle engine.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from netsim.common.arrays import Floats, Symbols
from netsim.engines.base import Seed, Weighing
from netsim.engines.estimates.counting import sent_to
from netsim.engines.estimates.weighted import WeightedTally
from netsim.engines.importance import scope
from netsim.engines.importance.absorbed import AbsorbedCounts, TiltedAbsorbedProcess
from netsim.engines.importance.comparisons import taps
from netsim.engines.importance.counts import ForcedCounts, TiltedCounts
from netsim.engines.importance.messages import Mixture
from netsim.engines.importance.process import TiltedProcess
from netsim.engines.importance.proposal import proposal_of
from netsim.engines.importance.tables.events import log_priors
from netsim.engines.importance.tables.proposal import SymbolMixture, symbol_proposal
from netsim.engines.importance.tables.reception import releases
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.scenario.channels import Law
from netsim.simulation import absorbed
from netsim.simulation.batch import generators, run_batch
from netsim.simulation.channel_process import ChannelProcess
from netsim.simulation.record import Record

_BATCH_BYTES = 150e6
_TAP_BYTES = 26  # for each tap of each trial: a mean, a count, a threshold and a bit


class Rare(Weighing):
    label, fill = "weighted", "left"
    version = 2
    laws = (Law.POISSON, Law.MULTINOMIAL)
    default_trials, first_batch = 4_000, 500
    aims_at_errors = True
    search_stages = (300, 1200)

    def version_on(self, network: Network) -> int:
        # Earlier releases drew Poisson counts at absorbing receivers.
        return self.version + (network.channel.law is Law.MULTINOMIAL)

    def check(self, network: Network) -> None:
        scope.check(network)

    def batch_limit(self, network: Network) -> int:
        fitting = int(_BATCH_BYTES // (_TAP_BYTES * taps(network).size))
        if network.channel.law is Law.MULTINOMIAL:
            fitting = min(fitting, absorbed.batch_limit(network))
        return max(1, min(super().batch_limit(network) // 2, fitting))

    def run(self, network: Network, trials: int, seed: Seed) -> WeightedTally:
        run = _run_table if scope.is_by_table(network) else _run_on_off
        records, weights, omitted = run(network, trials, seed)
        tally = _tally_of(network, {name: each.symbols for name, each in records.items()}, weights)
        tally.omitted[:] = trials * omitted
        return tally


class _Batch(NamedTuple):
    records: dict[str, Record]
    weights: Floats  # (trials,)
    omitted: Floats  # (nodes,): the predicted errors per trial from events that were left out


def _run_on_off(network: Network, trials: int, seed: Seed) -> _Batch:
    proposal = proposal_of(network)
    bits_rng, _, node_rngs = generators(network.roles, seed)
    mixture = Mixture(network, proposal.shares, proposal.log_odds, trials, bits_rng)
    counts = ForcedCounts(network, proposal, mixture.picks, mixture.messages, node_rngs)
    channel = partial(TiltedProcess, counts)
    records = run_batch(network, channel, trials, seed, messages=mixture.messages)
    weights = np.where(counts.void, 0.0, mixture.weights(counts.by_component))
    return _Batch(records, weights, proposal.omitted)


def _run_table(network: Network, trials: int, seed: Seed) -> _Batch:
    proposal = symbol_proposal(network)
    mixture = SymbolMixture(network, proposal, trials, generators(network.roles, seed)[0])
    counts: TiltedCounts
    channel: Callable[..., ChannelProcess]
    if network.channel.law is Law.MULTINOMIAL:
        counts = AbsorbedCounts(network, proposal.tilts, mixture.picks)
        channel = partial(TiltedAbsorbedProcess, counts)
    else:
        counts = TiltedCounts(proposal.tilts, mixture.picks)
        channel = partial(TiltedProcess, counts)
    records = run_batch(network, channel, trials, seed, messages=mixture.messages)
    weights = np.where(counts.void, 0.0, mixture.weights(counts))
    # A wrong symbol may have all its bits wrong.
    return _Batch(records, weights, proposal.omitted * network.alphabet.bits)


def _tally_of(network: Network, symbols: Mapping[str, Symbols], weights: Floats) -> WeightedTally:
    """Add up each node's errors, each multiplied by the weight of its trial."""
    tally, alphabet = WeightedTally.empty(network, len(weights)), network.alphabet
    bits = {name: alphabet.unpacked(own)[: network.bits] for name, own in symbols.items()}
    sent = sent_to(network, bits)
    rows = {role.name: row for row, role in enumerate(network.destinations)}
    for index, role in enumerate(network):
        if role.parents:
            decided, truth = bits[role.name], bits[role.source]
            wrong = decided != truth
            tally.misses[index] = (wrong & truth).sum(axis=0) @ weights
            tally.false_alarms[index] = (wrong & decided).sum(axis=0) @ weights
            tally.hop_errors[index] = (decided != sent[role.name]).sum(axis=0) @ weights
            tally.note_spread(index, wrong.sum(axis=0) * weights)
            if alphabet.bits > 1:
                mistaken = symbols[role.name] != symbols[role.source]
                tally.note_symbols(index, mistaken.sum(axis=0) * weights)
            if role.name in rows:
                tally.note_bits(rows[role.name], wrong * weights)
    if alphabet.is_on_off:
        tally.note_molecules(network)
    else:
        tally.molecules[:] = [_molecules(network, role, symbols, weights) for role in network]
    return tally


def _molecules(
    network: Network, role: Role, symbols: Mapping[str, Symbols], weights: Floats
) -> float:
    """Return what a role releases for the messages on average, plus what its errors change."""
    costs = releases(network, role).sum(axis=1)
    expected = np.exp(log_priors(network)[: network.length]).sum(axis=0) @ costs
    change = (costs[symbols[role.name]] - costs[symbols[role.source]]).sum(axis=0)
    return float(len(weights) * expected + change @ weights)


ENGINE = Rare()
