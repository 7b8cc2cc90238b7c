"""The variance of the counts of real molecules, which is not that of Poisson counts."""

import numpy as np

from netsim.common.arrays import Floats
from netsim.network.advice.links import distinct_types
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.knowledge import Branch

_LARGEST_TERMS = 4  # These get their own variance, and the others share a typical one.
_WIDEST_SLOT = 4  # Slots that are this many times longer than their samples count as independent.


def moments(network: Network, role: Role, branch: Branch, real: bool) -> tuple[Floats, Floats]:
    """Return the mean and the variance that a 1 from each sender adds to a branch's counts.

    Both have the layout of `Responses.by_bit`. They are those of real molecules if `real` is true,
    and otherwise those of the Poisson model. Variances are divided by the unit of a weighted count.
    """
    senders = network.senders(branch.molecule_type)
    heard = (network.world.exact() if real else network.world).by_bit(role, branch, senders)
    means = np.einsum("s...,s->s...", heard, [sender.molecules for sender in senders])
    if not real:
        return means, means
    by_type = means.reshape(len(senders), network.alphabet.types, -1, means.shape[-1])
    names = network.alphabet.type_names(branch.molecule_type)
    found = {
        medium: _dispersions(network, role, branch, name, by_type[:, names.index(name)])
        for medium, name in distinct_types(network, branch).items()
    }
    dispersions = np.stack([found[network.media[name]] for name in names], axis=1)
    return means, means * dispersions.reshape(means.shape)


def covariances(network: Network, role: Role, branch: Branch) -> Floats:
    """Return, for each type, the covariance that level 1 causes between its slot and the next."""
    schedule, weights = network.schedule, network.plan.weights(role, branch.molecule_type)
    steps = round(schedule.slot_interval / schedule.spacing)
    if schedule.slots == 1 or steps > _WIDEST_SLOT * schedule.samples:
        return np.zeros(network.alphabet.types)
    first = np.pad(weights, (0, steps))
    second = np.pad(weights, (steps, 0))

    def covariance(name: str, parent: Role) -> float:
        physics, start = network.world.physics(name).exact(), role.shift - parent.shift
        both, *each = (
            physics.variance(role.node.site, parent.node.site, start, schedule.spacing, chosen)
            for chosen in (first + second, first, second)
        )
        return parent.molecules * (both - sum(each)) / 2

    found = {
        medium: sum(covariance(name, parent) for parent in network.parents_on(role, branch))
        for medium, name in distinct_types(network, branch).items()
    }
    names = network.alphabet.type_names(branch.molecule_type)
    return np.array([found[network.media[name]] for name in names])


def _dispersions(network: Network, role: Role, branch: Branch, name: str, heard: Floats) -> Floats:
    """Return the true variance divided by the Poisson one, for each entry of `heard`.

    `heard` is for the named type, and has axes for the senders, the slot lags and the symbol lags.
    """
    schedule, senders = network.schedule, network.senders(name)
    physics = network.world.physics(name).exact()
    weights = network.plan.weights(role, branch.molecule_type)
    lateness = network.world.pairs([role], senders).lateness

    def dispersion(entry: int) -> float:
        row, slot, symbol = (int(index) for index in np.unravel_index(entry, heard.shape))
        sender = senders[row]
        intervals = branch.depth - sender.first + schedule.period * (symbol + 1 - schedule.length)
        lag = intervals * schedule.slots + slot + 1 - schedule.slots
        start = float(lag * schedule.slot_interval + lateness[row])
        pair, spacing = (role.node.site, sender.node.site), schedule.spacing
        poisson = float(weights**2 @ physics.sample(*pair, start + schedule.sample_times, spacing))
        return physics.variance(*pair, start, spacing, weights) / poisson if poisson else 1.0

    ranked = np.argsort(-heard, axis=None)
    largest, rest = ranked[:_LARGEST_TERMS], ranked[_LARGEST_TERMS:]
    dispersions = np.ones(heard.size)
    dispersions[largest] = [dispersion(entry) for entry in largest.tolist()]
    if len(rest):
        mass = heard.ravel()[rest].cumsum()
        dispersions[rest] = dispersion(int(rest[np.searchsorted(mass, mass[-1] / 2)]))
    return dispersions.reshape(heard.shape)
