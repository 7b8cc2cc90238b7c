"""The errors of hard decisions on a table of symbols are predicted from each cell's mean count."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from netsim.campaign.tuning.prediction import at_least
from netsim.common.arrays import Bits, Floats, Symbols
from netsim.engines.poisson import ENGINE as POISSON
from netsim.engines.probability import tails
from netsim.network import budget, expectations
from netsim.network.messages import draw_messages
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling import registry
from netsim.signalling.alphabet import Alphabet
from netsim.signalling.likelihood import count_unit
from netsim.signalling.symbols import SymbolStrategy
from netsim.simulation.rehearsal import rehearsal, releases_for

_GRID = 9  # thresholds that a fit tries before it narrows its range
_COMPARED_WORDS = 16  # are compared with all others, to find a code's minimum distance


def is_predictable(role: Role) -> bool:
    """Return whether a node makes the paper's hard decision on the counts of its cells."""
    own_rule = role.strategy.decide is not SymbolStrategy.decide
    return registry.is_built_in(role.strategy) or not (own_rule or role.observes)


class Cells:
    """One node's cells in a sample of trials, each with the shape (votes, L, types, slots, trials).

    `means` are the mean counts, `taken` is the interference that the node takes off them, and
    `ranks` are the places of the sent levels among the modulation's distinct levels.
    """

    def __init__(
        self, network: Network, role: Role, sent: Symbols, means: Floats, taken: Floats
    ) -> None:
        view = expectations.knowledge(network, role, 1, np.random.default_rng(0))
        self.alphabet = alphabet = network.alphabet
        self.sent, self.quorum, self.unit = sent, view.quorum, count_unit(view.weights).mean()
        self.means, self.taken = view.pool(means).clip(0), view.pool(taken)
        levels = np.moveaxis(alphabet.levels[sent], 1, -1)
        ranks = np.searchsorted(np.unique(alphabet.modulation), levels)
        self.ranks = np.broadcast_to(ranks, self.means.shape)

    def errors(self, thresholds: Floats) -> float:
        """Return the expected number of wrong symbols.

        A symbol is taken to be wrong if more of its cells are misread than its code can correct.
        """
        bounds = np.concatenate([[0], thresholds, [0]])
        lower, upper = ((bounds[self.ranks + side] + self.taken) / self.unit for side in (0, 1))
        means = self.means / self.unit
        misread = np.where(self.ranks > 0, tails.below(lower, means), 0)
        misread += np.where(self.ranks < len(thresholds), tails.reaching(upper, means), 0)
        by_cell = np.moveaxis(misread, (2, 3), (0, 1)).reshape(-1, len(means), *self.sent.shape)
        corrected = min(_corrected(self.alphabet), len(by_cell) - 1)
        votes = at_least(by_cell.clip(0, 1))[corrected + 1]
        wrong = at_least(votes)
        missed, alarmed = wrong[len(votes) - self.quorum + 1], wrong[self.quorum]
        return float(np.where(self.sent, missed, alarmed).sum())

    def around(self, index: int) -> tuple[Floats, Floats, Bits]:
        """Return the means, interference and sides of the cells that lie near one threshold."""
        near = (index - 1 <= self.ranks) & (self.ranks <= index + 2)
        return self.means[near], self.taken[near], self.ranks[near] > index


def sampled(network: Network, names: Iterable[str], trials: int) -> list[Cells]:
    """Return the cells of some nodes for random messages, if every decision is right.

    Only a run shows what amplifiers release, so with those the decisions are the run's own.
    """
    rng = np.random.default_rng(0)
    messages = draw_messages(network, trials, rng)
    releases = {role.name: releases_for(role, messages[role.source]) for role in network}
    if any(role.amplifies for role in network):
        records = POISSON.record(network, trials, np.random.SeedSequence(0), trials)
        messages = {role.name: records[role.name].symbols for role in network.sources}
        releases = {name: record.releases for name, record in records.items()}

    def cells_of(role: Role) -> Cells:
        means = np.sum(list(budget.expected_parts(network, role, releases).values()), axis=0)
        taken = rehearsal(network, role, messages, rng) if is_predictable(role) else 0 * means
        return Cells(network, role, messages[role.source], means, taken)

    return [cells_of(network.roles[name]) for name in names]


def fitted(nodes: Sequence[Cells], given: Floats, resolution: float) -> Floats:
    """Return the thresholds at which these nodes together misread the fewest cells.

    A threshold keeps its given value if no cell was sent at the levels that it parts.
    """
    found = [_fitted(nodes, index, level, resolution) for index, level in enumerate(given)]
    return np.sort(found)


def _fitted(nodes: Sequence[Cells], index: int, given: float, resolution: float) -> float:
    parts = zip(*(node.around(index) for node in nodes), strict=True)
    means, taken, is_above = map(np.concatenate, parts)
    if not len(means):
        return given
    unit, excess = nodes[0].unit, means - taken
    # With cells on one side only, the best threshold is far from all of them.
    reach = 4 * np.sqrt(means.max() * unit) + resolution
    low = max(0, excess.min() - reach) if not is_above.all() else 0
    high = max(0, excess.max()) + reach
    while True:
        grid = np.unique(np.rint(np.linspace(low, high, _GRID) / resolution)) * resolution
        errors = [tails.misjudged((at + taken) / unit, means / unit, is_above).sum() for at in grid]
        ties = np.flatnonzero(errors == np.min(errors))
        best = ties[len(ties) // 2]  # The middle of a flat floor is the safest place on it.
        if len(grid) < _GRID or len(ties) > 2:
            return float(grid[best])
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, _GRID - 1)]


@lru_cache(maxsize=4)
def _corrected(alphabet: Alphabet) -> int:
    """Return how many wrong bits a code corrects, (d - 1) // 2 for its minimum distance d.

    The first words are compared with all others, which is exact for a linear code.
    """
    if (words := alphabet.words) is None:
        return 0
    distances = np.array([(words != word).sum(axis=1) for word in words[:_COMPARED_WORDS]])
    return (int(distances[distances > 0].min()) - 1) // 2
