"""The rules "optimal" and "per-node" for a table of symbols, which may take several thresholds."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from netsim.campaign.tuning import cells, thresholds
from netsim.campaign.tuning.trials import JobRunner, Levels, Stage, Trials
from netsim.common.arrays import Bits, Floats
from netsim.engines import engine_of
from netsim.engines.poisson import ENGINE as POISSON
from netsim.network import expectations
from netsim.network.network import Network
from netsim.network.roles import Role

Judge = Callable[[list[Levels]], Levels]  # It picks a candidate, and in doubt the first.

_SAMPLED_CELLS = 6_000  # for a fit, over all nodes
_CELLS_FOR_A_LEVEL = 200  # at each node, at least
_FACTORS = 2 ** np.arange(-6, 4.1, 0.5)  # by which the survey scales the fitted thresholds
_STEPS = (2, 1, 0.5, 0.25)  # of a count's standard deviation
_MOST_MOVES = 12  # with one size of step
_MOST_BLOCKS = 7  # Beyond so many thresholds, neighbours move together.


class TableSearch:
    """A search for the thresholds of some nodes, both in common and for each node.

    It starts from the thresholds that misread the fewest cells. That fit ignores the code, and what
    one error does to later decisions, so a pattern search then improves on it. The search goes by
    counted errors, or by predicted ones where those are too rare to count.

    A candidate is a flat tuple, with the ascending thresholds of one node after another.
    """

    def __init__(self, network: Network, roles: list[Role], workers: JobRunner) -> None:
        self.network, self.roles, self.engine = network, roles, engine_of(network)
        self.trials = Trials(network, [role.name for role in roles], workers)
        self.unit, self.resolution = thresholds.scales(network, roles)
        self.is_predictable = all(map(cells.is_predictable, roles))
        self._predicted = cache(self._prediction)

        levels = np.unique(network.alphabet.modulation)
        signals = [expectations.signal(network, role).mean() for role in roles]
        midpoints = np.outer(signals, (levels[1:] + levels[:-1]) / 2)
        self._cells = self._sampled(tuple(midpoints.ravel()))
        # Interference that is taken off a count still adds to its variance.
        self._taken = float(np.median([abs(node.taken.mean()) for node in self._cells]))

        fit = cells.fitted(self._cells, midpoints.mean(axis=0), self.resolution)
        start = self._snapped(np.tile(fit, len(roles)))
        scaled = [self._snapped(np.multiply(start, factor)) for factor in _FACTORS]
        start = self._counted(Stage(POISSON, 0), 2, [start, *scaled])
        self.common = self._searched(start, [np.ones(len(roles), bool)])

    def best(self) -> Levels:
        """Return thresholds for each node, starting from the better of a fit and the common."""
        start = self._judge(self.common, 2)([self.common, self._own_fits()])
        kinds = [role.kind if cells.is_predictable(role) else role.name for role in self.roles]
        return self._searched(start, [np.equal(kinds, kind) for kind in dict.fromkeys(kinds)])

    def improvement(self) -> float:
        """Estimate by what factor per-node thresholds would cut the errors, or 1 if unclear."""
        fit, stage = self._own_fits(), Stage(POISSON, 1)
        if not self._is_countable(stage, self.common):
            then = self._predicted(fit) if self.is_predictable else 0
            return self._predicted(self.common) / then if then else 1.0
        if not self.trials.is_clearly_better(stage, fit, self.common):
            return 1.0
        return self.trials.errors(stage, self.common) / max(self.trials.errors(stage, fit), 1)

    def _searched(self, start: Levels, groups: list[Bits]) -> Levels:
        """Improve on a start by ever smaller steps, which move one group of nodes at a time."""
        best = start
        for number, step in enumerate(_STEPS):
            best = self._descended(best, groups, step, self._judge(best, 1 + number // 2))
        # The lead of the best among many is partly chance, so more trials must confirm it.
        best = self._judge(best, len(POISSON.search_stages) - 1)([start, best])
        if self.engine.stand_in:  # Keep the Poisson model's choice unless this engine refutes it.
            stage = Stage(self.engine, len(self.engine.search_stages) - 1)
            shifted = (self._snapped(best + sign * self._steps(best, 0.5)) for sign in (1, -1))
            best = self._counted(stage, 2, [best, *shifted])
        return best

    def _descended(self, best: Levels, groups: list[Bits], step: float, judge: Judge) -> Levels:
        for _ in range(_MOST_MOVES):
            steps = self._steps(best, step)
            moves = (sign * steps * way for way in self._directions(groups) for sign in (1, -1))
            winner = judge([best, *(self._snapped(best + move) for move in moves)])
            if winner == best:
                break
            best = winner
        return best

    def _directions(self, groups: list[Bits]) -> Iterator[Bits]:
        """Yield masks of the thresholds that move together: all of a group's, or just one."""
        places = np.arange(self.network.alphabet.thresholds)
        blocks = np.array_split(places, min(len(places), _MOST_BLOCKS))
        for group in groups:
            for block in (places, *blocks):
                yield np.outer(group, np.isin(places, block)).ravel()

    def _judge(self, near: Levels, number: int) -> Judge:
        """Return the way to compare candidates near this one, with the trials of a stage."""
        stage = Stage(POISSON, number)
        if self.is_predictable and not self._is_countable(stage, near):
            return partial(self._forecast, stage)
        return partial(self._counted, stage, 0)

    def _counted(self, stage: Stage, z: float, candidates: list[Levels]) -> Levels:
        """Return the best candidate if it beats the first by z standard errors, or else that."""
        self.trials.run(stage, candidates)
        best = min(candidates, key=partial(self.trials.errors, stage))
        is_better = self.trials.is_clearly_better(stage, best, candidates[0], z)
        return best if is_better else candidates[0]

    def _forecast(self, stage: Stage, candidates: list[Levels]) -> Levels:
        """Return the candidate with the fewest predicted errors, unless counting contradicts it."""
        return self._counted(stage, 2, [min(candidates, key=self._predicted), candidates[0]])

    def _prediction(self, levels: Levels) -> float:
        return sum(map(cells.Cells.errors, self._cells, self._by_node(levels)))

    def _is_countable(self, stage: Stage, levels: Levels) -> bool:
        return self.trials.errors(stage, levels) >= thresholds.COUNTABLE

    def _own_fits(self) -> Levels:
        pairs = zip(self._cells, self._by_node(self.common), strict=True)
        return self._snapped([cells.fitted([node], own, self.resolution) for node, own in pairs])

    def _sampled(self, levels: Levels) -> list[cells.Cells]:
        network, alphabet = self.network, self.network.alphabet
        wanted = max(_SAMPLED_CELLS / len(self.roles), _CELLS_FOR_A_LEVEL * alphabet.thresholds)
        trials = int(np.ceil(wanted / (network.length * alphabet.cells)))
        trials = min(trials, max(1, POISSON.batch_limit(network) // 4))
        job = self.trials.at(levels, partial(cells.sampled, names=self.trials.names, trials=trials))
        sample: list[cells.Cells] = job(network)
        return sample

    def _steps(self, levels: Levels, size: float) -> Floats:
        """Return, for each threshold, so many standard deviations of a count that lies near it."""
        deviations = np.sqrt(np.add(levels, self._taken) * self.unit)
        return np.asarray(np.maximum(size * deviations, self._grain(levels)))

    def _grain(self, levels: ArrayLike) -> Floats:
        """Return the smallest useful steps. With adaptive terms, they are finer at low counts."""
        is_fine = (self._taken > 0) & (np.asarray(levels) <= thresholds.LOW_COUNT * self.unit)
        return np.where(is_fine, self.resolution / 4, self.resolution)

    def _snapped(self, levels: ArrayLike) -> Levels:
        """Return thresholds as a candidate: rounded, not negative, and ascending at each node."""
        ordered = np.sort(self._by_node(levels).clip(0), axis=1).ravel()
        grain = self._grain(ordered)
        return tuple(float(f"{level:.15g}") for level in np.rint(ordered / grain) * grain)

    def _by_node(self, levels: ArrayLike) -> Floats:
        return np.reshape(levels, (len(self.roles), -1))
