"""The cost of a trial in the particle engine. One step tests one molecule against one probe."""

import numpy as np

from netsim.errors import InputError
from netsim.network.messages import mean_levels
from netsim.network.network import Network
from netsim.simulation import poisson
from netsim.simulation.particles.probes import BRIDGE, Launch, Probes, launch, probes_of

MOST_STEPS = 1e10  # in one trial, which then takes minutes
_MOST_PROBES = 2_000_000
_CANDIDATE = 10  # the cost of one candidate, in steps
_BATCH_STEPS = 2e8
_BATCH_BYTES = 200e6


def check(network: Network) -> None:
    """Refuse a network in which one trial would take too many samples or steps."""
    if network.schedule.memory and any(role.wait for role in network):
        raise InputError(
            'engine = "particle" ends a molecule at one time for all receivers, so it cannot have '
            'memory together with wait; remove memory, or use engine = "poisson"'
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


def per_molecule(probes: Probes, release: Launch) -> float:
    """Estimate the number of steps that one molecule of a release takes."""
    later, candidates = len(release.bound), release.bound.sum()
    if candidates > 1:
        return later
    onward = probes.cumulative[release.last_instant - release.instant]
    # On average, a candidate's bridge spans a fifth of the probes, and its later walk the rest.
    stepped = 0.2 * (2 * BRIDGE * onward > 1) + 0.8 * (onward > 1)
    return float(candidates * (_CANDIDATE + stepped * later))


def _per_trial(network: Network, with_bounds: bool = True) -> float:
    """Estimate the steps in one trial, taking each sender's middle release as typical.

    `with_bounds` includes the work of computing the bounds, which a batch does only once.
    """
    schedule, steps = network.schedule, 1.0
    sent = mean_levels(network).sum() / network.alphabet.types
    for name in network.media:
        for sender in network.senders(name):
            middle = schedule.span(sender, sender.first).numbers()[network.length // 2, 0]
            release = launch(network, sender, name, float(schedule.start(sender.node, middle)))
            steps += sent * sender.molecules * per_molecule(probes_of(network, name), release)
            steps += with_bounds * network.length * schedule.slots * len(release.bound)
    return steps
