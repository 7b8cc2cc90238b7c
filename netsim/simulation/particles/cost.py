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
_STEPS_AN_HOUR = 5e11
_MOST_HOURS = 2
_SEARCH_TRIALS = 2_500  # about as many as a threshold search runs, unless it is cut down
_SEARCH_STEPS = 4e9
_LEAST_SHARE = 0.1  # A smaller search could not tell thresholds apart.


def check(network: Network) -> None:
    """Refuse a network in which one trial would take too many samples or steps."""
    if not _is_bounded(network) and network.schedule.memory and any(role.wait for role in network):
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


def check_run(network: Network, trials: int) -> None:
    """Refuse a run that would take hours because it moves every molecule through every sample."""
    each, search, plan = 0.0, 0.0, network.planned  # the hours of a trial, and of the search
    if _is_bounded(network):
        each = _per_trial(network, with_bounds=False) / _STEPS_AN_HOUR
    if _is_bounded(plan) and any(role.threshold in ("optimal", "per-node") for role in plan):
        steps = _SEARCH_TRIALS * search_share(plan) * _per_trial(plan, with_bounds=False)
        search = steps / _STEPS_AN_HOUR
    if (hours := search + trials * each) <= _MOST_HOURS:
        return
    remedies = []
    if search > _MOST_HOURS / 2:
        remedies.append('give the threshold that engine = "poisson" finds')
        search = 0.0
    if search + trials * each > _MOST_HOURS:
        remedies.append(f"set trials to at most {int((_MOST_HOURS - search) / each):,}")
    channel = (network if each else plan).channel
    raise InputError(
        f'with {channel.description}, engine = "particle" follows every molecule, and this run '
        f"would take about {hours:,.0f} hours on one core; {' and '.join(remedies)}, or use fewer "
        'bits, samples or molecules, or engine = "poisson"'
    )


def search_share(network: Network) -> float:
    """Return the share of its usual trials that lets a threshold search end within a minute."""
    if not _is_bounded(network):
        return 1.0
    usual = _SEARCH_TRIALS * _per_trial(network, with_bounds=False)
    return float(np.clip(_SEARCH_STEPS / usual, _LEAST_SHARE, 1))


def batch_limit(network: Network) -> int:
    """Return the most trials that keep a batch small in memory and done within seconds."""
    size = 8 * network.schedule.total_slots * sum(len(role.branches) for role in network)
    size *= network.alphabet.types
    if any(role.observes or (role.is_weighted and role.shares_node) for role in network):
        size *= network.schedule.samples
    most = min(_BATCH_BYTES / size, _BATCH_STEPS / _per_trial(network, with_bounds=False))
    return int(np.clip(most, 1, poisson.batch_limit(network)))


def _is_bounded(network: Network) -> bool:
    return network.channel.motion in ("walls", "duct")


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
