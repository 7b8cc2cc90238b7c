"""The links of a network, as warnings examine and name them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics import Medium, Physics
from netsim.signalling.knowledge import Branch

_FAINT = 0.1  # molecules counted for a 1
_MOST_SYMBOLS, _MOST_CELLS = 50, 512  # So many are enough to judge the interference.


class IncomingLink(NamedTuple):
    """One branch of a receiver, with the parents that send on it.

    If the types of the branch's family spread differently, each kind makes a link of its own.
    """

    role: Role
    branch: Branch
    parents: list[Role]
    molecule_type: str
    names_type: bool  # whether other types of the branch differ from this one
    signal: float = 0.0  # molecules counted for a 1, or for level 1

    def __str__(self) -> str:
        path = f"{'+'.join(parent.name for parent in self.parents)} → {self.role.name}"
        return f"{path} in {self.molecule_type}" if self.names_type else path

    @property
    def is_faint(self) -> bool:
        return self.signal < _FAINT

    @property
    def length(self) -> float:
        """The distance from the first parent to the receiver, in metres."""
        offset = np.subtract(self.role.node.position, self.parents[0].node.position)
        return float(np.linalg.norm(offset))

    @property
    def delay(self) -> float:
        """The time from the first parent's release to the slot in which the receiver counts it."""
        return self.role.shift - self.parents[0].shift

    def physics(self, network: Network) -> Physics:
        return network.world.physics(self.molecule_type).exact()

    def peak_time(self, network: Network) -> float:
        return self.physics(network).peak_time(self.role.node.site, self.parents[0].node.site)

    def counted(
        self, physics: Physics, delay: ArrayLike, spacing: ArrayLike, samples: int
    ) -> Floats:
        """Return the signal that other timings would give. The delays and spacings broadcast."""
        spacing, total = np.asarray(spacing)[..., None], np.zeros(())
        times = np.asarray(delay)[..., None] + spacing * np.arange(1, samples + 1)
        for parent in self.parents:
            pair = self.role.node.site, parent.node.site
            pulse = physics.sample(*pair, times + (self.parents[0].shift - parent.shift), spacing)
            total = total + parent.molecules * pulse.sum(axis=-1)
        return total

    def dispersion(self, network: Network) -> float:
        """Return the true variance of the signal of a 1, divided by the Poisson variance."""
        physics = self.physics(network)
        weights = network.plan.weights(self.role, self.branch.molecule_type)
        spacing, times = network.schedule.spacing, network.schedule.sample_times
        true = poisson = 0.0
        for parent in self.parents:
            pair, start = (self.role.node.site, parent.node.site), self.role.shift - parent.shift
            pulse = physics.sample(*pair, start + times, spacing)
            true += parent.molecules * physics.variance(*pair, start, spacing, weights)
            poisson += parent.molecules * float(weights**2 @ pulse)
        return true / poisson if poisson >= _FAINT * weights.max() ** 2 else 1.0


def links(network: Network) -> list[IncomingLink]:
    """Return the incoming links of all receivers."""
    schedule = network.schedule

    def find(role: Role, branch: Branch) -> Iterator[IncomingLink]:
        parents, kinds = network.parents_on(role, branch), distinct_types(network, branch)
        for name in kinds.values():
            link = IncomingLink(role, branch, parents, name, len(kinds) > 1)
            signal = link.counted(
                link.physics(network), link.delay, schedule.spacing, schedule.samples
            )
            yield link._replace(signal=float(signal))

    return network.cached(
        "links", lambda: [link for n in network for b in n.branches for link in find(n, b)]
    )


def distinct_types(network: Network, branch: Branch) -> dict[Medium, str]:
    """Return the first of a branch's molecule types for each way in which they spread."""
    found: dict[Medium, str] = {}
    for name in network.alphabet.type_names(branch.molecule_type):
        found.setdefault(network.media[name], name)
    return found


def shortened(network: Network) -> Network:
    """Return the network with a message that is short enough for quick estimates."""
    alphabet = network.alphabet
    length = min(_MOST_SYMBOLS, max(2, _MOST_CELLS // alphabet.cells))
    if network.length <= length:
        return network
    return network.varied(bits=length * alphabet.bits, message=None)
