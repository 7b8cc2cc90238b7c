"""The links of a network, as warnings examine and name them."""

from typing import NamedTuple

import numpy as np

from netsim.network import responses
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.strategies.knowledge import Branch

_FAINT = 0.1  # molecules counted for a 1


class Link(NamedTuple):
    """One branch of a receiver."""

    node: Node
    branch: Branch
    parents: list[Node]
    signal: float  # molecules counted for a 1

    def __str__(self) -> str:
        return f"{'+'.join(parent.name for parent in self.parents)} → {self.node.name}"

    @property
    def is_faint(self) -> bool:
        return self.signal < _FAINT

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.subtract(self.node.position, self.parents[0].position)))

    def peak_time(self, network: Network) -> float:
        physics = network.physics(self.branch.molecule_type)
        return physics.exact().peak_time(self.node.site, self.parents[0].site)

    def dispersion(self, network: Network) -> float:
        """Return the true variance of what a 1 adds to its own count, over the Poisson one."""
        physics = network.physics(self.branch.molecule_type).exact()
        weights = responses.weights(network, self.node, self.branch.molecule_type)
        spacing, times = network.spacing, network.sample_times
        true = poisson = 0.0
        for parent in self.parents:
            pair = self.node.site, parent.site
            true += parent.molecules * physics.variance(*pair, 0.0, spacing, weights)
            poisson += parent.molecules * float(weights**2 @ physics.sample(*pair, times, spacing))
        return true / poisson if poisson >= _FAINT * weights.max() ** 2 else 1.0


def links(network: Network) -> list[Link]:
    def find(node: Node, branch: Branch) -> Link:
        parents = responses.branch_parents(network, node, branch)
        return Link(node, branch, parents, responses.pulse(network, node, parents, True).sum())

    return network.cached("links", lambda: [find(n, b) for n in network for b in n.branches])
