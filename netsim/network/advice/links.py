"""The links of a network, as warnings examine and name them."""

from typing import NamedTuple

import numpy as np

from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics import Physics
from netsim.signalling.knowledge import Branch

_FAINT = 0.1  # molecules counted for a 1


class IncomingLink(NamedTuple):
    """One branch of a receiver, with the parents that send on it."""

    role: Role
    branch: Branch
    parents: list[Role]
    signal: float  # molecules counted for a 1

    def __str__(self) -> str:
        return f"{'+'.join(parent.name for parent in self.parents)} → {self.role.name}"

    @property
    def is_faint(self) -> bool:
        return self.signal < _FAINT

    @property
    def length(self) -> float:
        """The distance from the first parent to the receiver, in metres."""
        offset = np.subtract(self.role.node.position, self.parents[0].node.position)
        return float(np.linalg.norm(offset))

    @property
    def sites(self) -> tuple[int, int]:
        """The sites of the receiver and of the first parent."""
        return self.role.node.site, self.parents[0].node.site

    def physics(self, network: Network) -> Physics:
        first_type = network.alphabet.type_names(self.branch.molecule_type)[0]
        return network.world.physics(first_type).exact()

    def peak_time(self, network: Network) -> float:
        return self.physics(network).peak_time(*self.sites)

    def dispersion(self, network: Network) -> float:
        """Return the true variance of the signal of a 1, divided by the Poisson variance."""
        physics = self.physics(network)
        weights = network.plan.weights(self.role, self.branch.molecule_type)
        spacing, times = network.schedule.spacing, network.schedule.sample_times
        true = poisson = 0.0
        for parent in self.parents:
            pair = self.role.node.site, parent.node.site
            true += parent.molecules * physics.variance(*pair, 0.0, spacing, weights)
            poisson += parent.molecules * float(weights**2 @ physics.sample(*pair, times, spacing))
        return true / poisson if poisson >= _FAINT * weights.max() ** 2 else 1.0


def links(network: Network) -> list[IncomingLink]:
    """Return the incoming links of all receivers."""

    def find(role: Role, branch: Branch) -> IncomingLink:
        parents = network.parents_on(role, branch)
        return IncomingLink(role, branch, parents, network.world.exact().pulse(role, parents).sum())

    return network.cached("links", lambda: [find(n, b) for n in network for b in n.branches])
