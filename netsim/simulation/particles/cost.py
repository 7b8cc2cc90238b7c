"""What a trial costs the particle engine, in steps: one molecule tested against one slot."""

import numpy as np

from netsim.errors import InputError
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.simulation import poisson
from netsim.simulation.particles.slots import BRIDGE, Launch, Slots, launch, slots_of

MOST_STEPS = 1e10  # in one trial, which is then a matter of minutes
_MOST_SLOTS = 2_000_000
_CANDIDATE = 10  # steps that take as long as one candidate
_BATCH_STEPS = 2e8
_BATCH_BYTES = 200e6


def check(network: Network) -> None:
    remedy = 'use fewer bits, samples, nodes or molecules, or engine = "poisson"'
    slots = network.bits * network.scenario.samples * sum(len(n.branches) for n in network)
    if slots > _MOST_SLOTS:
        raise InputError(
            f"a trial has {slots:,} samples, past the particle engine's limit of "
            f"{_MOST_SLOTS:,}; {remedy}"
        )
    if (steps := _per_trial(network)) > MOST_STEPS:
        raise InputError(
            f"a trial would take about {steps:.0e} steps, past the particle engine's limit of "
            f"{MOST_STEPS:.0e}; {remedy}"
        )


def batch_limit(network: Network) -> int:
    """The most trials in one batch, so that it is small in memory and done within seconds."""
    size = 8 * network.schedule.intervals * sum(len(role.branches) for role in network)
    size *= (
        network.scenario.samples
        if any(role.observes or (role.is_weighted and role.shares_node) for role in network)
        else 1
    )
    most = min(_BATCH_BYTES / size, _BATCH_STEPS / _per_trial(network, with_bounds=False))
    return int(np.clip(most, 1, poisson.batch_limit(network)))


def per_molecule(slots: Slots, release: Launch) -> float:
    later, candidates = len(release.bound), release.bound.sum()
    if candidates > 1:
        return later
    onward = slots.cumulative[release.last_instant - release.instant]
    # A candidate's bridge is on average a fraction of all the slots, and its walk the rest.
    stepped = 0.2 * (2 * BRIDGE * onward > 1) + 0.8 * (onward > 1)
    return float(candidates * (_CANDIDATE + stepped * later))


def _per_trial(network: Network, with_bounds: bool = True) -> float:
    """Each sender's middle release stands for all. A batch works out their bounds only once."""
    steps, sent = 1.0, ones(network).sum()
    for sender in network:
        if sender.children:
            middle = network.schedule.sending(sender.first)[network.bits // 2]
            release = launch(network, sender, float(network.schedule.start(sender.node, middle)))
            each = per_molecule(slots_of(network, str(sender.emits)), release)
            steps += sent * sender.molecules * each
            steps += with_bounds * network.bits * len(release.bound)
    return steps
