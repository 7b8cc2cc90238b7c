"""The degrees at which the multipole series are truncated, at each level of refinement."""

from dataclasses import dataclass

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.physics.absorption.coupling import COARSE
from netsim.physics.absorption.layout import Layout

_LADDER = np.array(
    [COARSE, 4, 5, 6, 8, 10, 13, *np.rint(16 * 1.25 ** np.arange(40))], dtype=np.int64
)
_DECAY = 12.5  # the first guess drops terms that have fallen by this many factors of e
_MOST_BYTES = 7e8
_MOST_ON_LINE, _MOST_IN_SPACE = 1000, 200  # degrees
_MOST_UNKNOWNS = 2500  # on a line, where the solve is direct
RESTART = 20  # the vectors that GMRES keeps


@dataclass(frozen=True)
class Orders:
    """These are the highest degrees of the harmonics that each pair of spheres uses.

    `shared[i, k]` is the degree on sphere i in its exchange with sphere k. `final` is the degree
    for one last reflection, which is higher where a source is close to i. `twist` is the largest
    azimuthal order |m| about the axis of a pair.
    """

    shared: Integers
    final: Integers
    twist: int

    def affordable(self, layout: Layout) -> bool:
        """Tell whether a solve at these orders stays within the limits of size and memory."""
        shared, final = self.shared + 1.0, self.final + 1.0
        spheres, sources = layout.gaps.shape
        if layout.on_line:
            small = shared.max(axis=1).sum() <= _MOST_UNKNOWNS
            return bool(small and final.max() <= _MOST_ON_LINE)
        size = 16 * spheres * (RESTART + 16) * (shared.max(axis=1) ** 2).sum()
        size += (48 * spheres + 40 * sources) * (final.max(axis=1) ** 2).sum()
        for heard in shared, final:
            twists = np.minimum(np.minimum(heard, shared.T), self.twist + 1)
            turns = np.maximum(heard, shared.T) ** 2
            size += (twists * (16 * turns + 40 * heard * shared.T + 8 * shared.T**2)).sum()
        return bool(size <= _MOST_BYTES and final.max() <= _MOST_IN_SPACE)


def orders_at(layout: Layout, level: int) -> Orders:
    """Return the orders for a level of refinement.

    Each level raises every order, so that comparing two levels tests every truncation.
    """
    own, other = layout.radii[:, None], layout.radii
    apart = layout.clearances + own + other
    np.fill_diagonal(apart, 1e9 * layout.size)
    # The image charges of two spheres converge to a point inside each. Terms fall by exp(-depth)
    # per degree on their way in, and again on their way to a neighbour or a source.
    depth = np.arccosh(np.maximum((apart**2 + own**2 - other**2) / (2 * apart * own), 1)) + 1e-9
    to_source = np.log1p(layout.gaps.min(axis=1, keepdims=True) / own)
    decay = _DECAY + np.log(np.minimum(2 * other / (apart - own), 1))
    # In contact the depth is 0, but the images alternate in sign and so converge all the same.
    enough = np.minimum(decay / (depth + depth.min(axis=1, keepdims=True)), 10 * (1 + own / other))
    # Beside a much smaller sphere, a far lower degree is often enough. It needs a floor, because
    # two levels that both failed to resolve that sphere would agree on a wrong answer.
    shared = np.maximum(np.minimum(enough, 60), enough / 20)
    final = np.clip(decay / (depth + to_source), shared, 2.5 * np.maximum(shared, shared.T))
    return Orders(_climb(shared, level), _climb(final, level), 10 + 3 * level)


def _climb(guess: Floats, level: int) -> Integers:
    """Round each guess up to a rung of the ladder of degrees, and go `level` rungs higher."""
    orders = _LADDER.take(np.searchsorted(_LADDER, guess - 0.5) + level, mode="clip")
    np.fill_diagonal(orders, 0)
    return orders
