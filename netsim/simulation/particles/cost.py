"""The cost of a trial in the particle engine. One step tests one molecule against one sample."""

import numpy as np

from netsim.errors import InputError
from netsim.network.messages import mean_levels
from netsim.network.network import Network
from netsim.simulation import poisson
from netsim.simulation.particles.flights import flight

MOST_STEPS = 1e10  # in one trial, which then takes minutes
_MOST_PROBES = 2_000_000
_BATCH_STEPS = 2e8
_BATCH_BYTES = 200e6


def check(network: Network) -> None:
    """Refuse a network in which one trial would take too many samples or steps."""
    is_open = network.channel.motion == "free"
    if is_open and network.schedule.memory and any(role.wait for role in network):
        raise InputError(
            'in open space, engine = "particle" ends a molecule at one time for all receivers, so '
            'it cannot have memory together with wait; remove memory, or use engine = "poisson"'
        )
    remedy = 'use fewer bits, samples, nodes or molecules, or engine = "poisson"'
    counts = network.length * network.alphabet.cells * sum(len(n.branches) for n in network)
    probes = counts * network.schedule.samples
    if probes > _MOST_PROBES:
        raise InputError(
            f"a trial has {probes:,} samples, past the particle engine's limit of "
            f"{_MOST_PROBES:,}; {remedy}"
        )
    if (steps := _per_trial(network)) > MOST_STEPS:
        raise InputError(
            f"a trial would take about {steps:.0e} steps, past the particle engine's limit of "
            f"{MOST_STEPS:.0e}; {remedy}"
        )


def batch_limit(network: Network) -> int:
    """Return the most trials that keep a batch small in memory and done within seconds."""
    size = 8 * network.schedule.total_slots * sum(len(role.branches) for role in network)
    size *= network.alphabet.types
    if any(role.observes or (role.is_weighted and role.shares_node) for role in network):
        size *= network.schedule.samples
    most = min(_BATCH_BYTES / size, _BATCH_STEPS / _per_trial(network, with_bounds=False))
    return int(np.clip(most, 1, poisson.batch_limit(network)))


def _per_trial(network: Network, with_bounds: bool = True) -> float:
    """Estimate the steps in one trial, taking each sender's middle release as typical.

    `with_bounds` includes the work of computing the bounds, which a batch does only once.
    """
    schedule, steps = network.schedule, 1.0
    sent = mean_levels(network).sum() / network.alphabet.types
    for name in network.media:
        for sender in network.senders(name):
            middle = schedule.span(sender, sender.first).numbers()[network.length // 2, 0]
            release = flight(network, sender, name, float(schedule.start(sender.node, middle)))
            steps += sent * sender.molecules * release.steps
            steps += with_bounds * network.length * schedule.slots * release.samples
    return steps
