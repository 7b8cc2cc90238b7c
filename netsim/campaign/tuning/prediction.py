"""Errors that are too rare to count are predicted from the mean counts of a simulated run."""

from collections.abc import Callable, Mapping

import numpy as np

from netsim.common.arrays import Floats
from netsim.engines.poisson import ENGINE as POISSON
from netsim.engines.probability import tails
from netsim.network import budget
from netsim.network.expectations import knowledge
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.base import Strategy
from netsim.signalling.likelihood import count_unit
from netsim.simulation.record import Record

Records = Mapping[str, Record]  # by role


def is_predictable(role: Role) -> bool:
    """Return whether a node decides by comparing its count with a threshold."""
    return role.decides and role.strategy.decide is Strategy.decide


def predicted_errors(trials: int, seed: np.random.SeedSequence, network: Network) -> float:
    """Return the expected errors at the destinations, given the mean counts of a new run."""
    records = POISSON.record(network, trials, seed, trials)
    wrong = chances(network, records, lambda role, counts: counts.chance())
    return float(sum(wrong[role.name].sum() for role in network.destinations))


def chances(
    network: Network, records: Records, predict: Callable[[Role, "MeanCounts"], Floats]
) -> dict[str, Floats]:
    """Return, for each node, the probability that its bit differs from the source's.

    Each array has shape (L, trials). The approximation is of first order: a node errs by itself, or
    passes on the error of one parent. `predict` gives the probability at a threshold detector.
    """
    wrong: dict[str, Floats] = {}
    for role in network:
        if is_predictable(role):
            wrong[role.name] = predict(role, MeanCounts(network, role, records, wrong))
        else:
            inherited = (wrong[parent] for parent in role.parents)
            wrong[role.name] = sum(inherited, np.zeros(records[role.name].symbols.shape))
    return wrong


class MeanCounts:
    """One node's mean counts in a traced run, if its parents sent the current bit correctly."""

    def __init__(
        self, network: Network, role: Role, records: Records, wrong: Mapping[str, Floats]
    ) -> None:
        view = knowledge(network, role, 1, np.random.default_rng(0))
        self.truth, self.quorum = records[role.source].symbols, view.quorum
        releases = {name: record.releases for name, record in records.items()}
        parts = budget.expected_parts(network, role, releases)
        self.means = view.pool(np.sum(list(parts.values()), 0))
        self.thresholds = records[role.name].thresholds.transpose(1, 0, 2)
        self.unit = count_unit(view.weights).mean()

        self._parents = []  # each parent's error probability, row of `means` and signal
        for index, branch in enumerate(role.branches):
            for parent in network.parents_on(role, branch):
                row = min(index, len(self.means) - 1)
                signal = network.world.pulse(role, [parent]) @ view.weights[index]
                if wrong[parent.name].any():
                    self._parents.append((wrong[parent.name], row, signal))
                if parent.decides:  # undo the errors that did happen
                    self.means[row] += signal * (
                        self.truth.astype(int) - records[parent.name].symbols
                    )

    def chance(self, shift: float = 0.0) -> Floats:
        """Return the error probabilities, of shape (L, trials), at thresholds raised by `shift`."""
        truth, levels = self.truth, (self.thresholds + shift) / self.unit

        def misjudged(row: int, mean: Floats) -> Floats:
            return tails.misjudged(levels[row], mean.clip(0) / self.unit, truth)

        votes = np.array([misjudged(row, mean) for row, mean in enumerate(self.means)])
        for wrong, row, signal in self._parents:
            votes[row] += wrong * misjudged(row, self.means[row] + np.where(truth, -signal, signal))

        wrong_votes = at_least(votes.clip(0, 1))
        missed, alarmed = wrong_votes[len(votes) - self.quorum + 1], wrong_votes[self.quorum]
        return np.asarray(np.where(truth, missed, alarmed))


def at_least(chances: Floats) -> Floats:
    """Return the probabilities that at least 0, 1, 2, … of these independent events happen."""
    exactly = np.zeros((len(chances) + 1, *chances.shape[1:]))
    exactly[0] = 1
    for chance in chances:
        exactly[1:] = exactly[1:] * (1 - chance) + exactly[:-1] * chance
        exactly[0] *= 1 - chance
    return exactly[::-1].cumsum(axis=0)[::-1]
