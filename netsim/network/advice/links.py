"""The links of a network, as warnings examine and name them."""

from typing import NamedTuple

import numpy as np

from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.knowledge import Branch

_FAINT = 0.1  # molecules counted for a 1


class Link(NamedTuple):
    """One branch of a receiver."""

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
        return float(
            np.linalg.norm(np.subtract(self.role.node.position, self.parents[0].node.position))
        )

    def peak_time(self, network: Network) -> float:
        physics = network.world.physics(self.branch.molecule_type)
        return physics.exact().peak_time(self.role.node.site, self.parents[0].node.site)

    def dispersion(self, network: Network) -> float:
        """Return the true variance of what a 1 adds to its own count, over the Poisson one."""
        physics = network.world.physics(self.branch.molecule_type).exact()
        weights = network.plan.weights(self.role, self.branch.molecule_type)
        spacing, times = network.schedule.spacing, network.schedule.sample_times
        true = poisson = 0.0
        for parent in self.parents:
            pair = self.role.node.site, parent.node.site
            true += parent.molecules * physics.variance(*pair, 0.0, spacing, weights)
            poisson += parent.molecules * float(weights**2 @ physics.sample(*pair, times, spacing))
        return true / poisson if poisson >= _FAINT * weights.max() ** 2 else 1.0


def links(network: Network) -> list[Link]:
    def find(role: Role, branch: Branch) -> Link:
        parents = network.parents_on(role, branch)
        return Link(role, branch, parents, network.world.exact().pulse(role, parents).sum())

    return network.cached("links", lambda: [find(n, b) for n in network for b in n.branches])
