"""The chance of errors that are too rare to count, from a run in which they did not happen."""

from collections.abc import Mapping

import numpy as np

from netsim.arrays import Floats
from netsim.network import budget, responses
from netsim.network.expectations import knowledge
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.probability import tails
from netsim.simulation.record import Record
from netsim.strategies.base import Strategy
from netsim.strategies.likelihood import count_unit


def is_predictable(node: Node) -> bool:
    """Whether a node decides by its threshold."""
    return node.decides and node.strategy.decide is Strategy.decide


def expected_errors(network: Network, records: Mapping[str, Record]) -> float:
    """The errors to expect at the destinations, given the means and thresholds of a traced run.

    Errors are taken one at a time: a node's own, or one of its parent's that it fails to mask.
    """
    wrong: dict[str, Floats] = {}  # (L, trials): the chance that a node's bit is not the source's
    for node in network:
        if is_predictable(node):
            wrong[node.name] = _chance_of_error(network, node, records, wrong)
        else:
            inherited = (wrong[parent] for parent in node.parents)
            wrong[node.name] = sum(inherited, np.zeros(records[node.name].bits.shape))
    return float(sum(wrong[node.name].sum() for node in network.destinations))


def _chance_of_error(
    network: Network, node: Node, records: Mapping[str, Record], wrong: Mapping[str, Floats]
) -> Floats:
    view = knowledge(network, node, 1, np.random.default_rng(0))
    truth = records[node.source].bits
    releases = {name: record.releases for name, record in records.items()}
    means = view.pool(np.sum(list(budget.expected_parts(network, node, releases).values()), 0))
    thresholds = records[node.name].thresholds.transpose(1, 0, 2)
    unit = count_unit(view.weights).mean()

    signals = []  # of each parent, with the row of `means` that it is in
    for index, branch in enumerate(node.branches):
        for parent in responses.branch_parents(network, node, branch):
            row = min(index, len(means) - 1)
            signal = responses.pulse(network, node, [parent]) @ view.weights[index]
            signals.append((parent.name, row, signal))
            if parent.decides:  # undo the errors that did happen
                means[row] += signal * (truth.astype(int) - records[parent.name].bits)

    def misjudged(row: int, mean: Floats) -> Floats:
        level, mean, chance = thresholds[row] / unit, mean.clip(0) / unit, np.empty(mean.shape)
        chance[truth] = tails.below(level[truth], mean[truth])
        chance[~truth] = tails.reaching(level[~truth], mean[~truth])
        return chance

    votes = np.array([misjudged(row, mean) for row, mean in enumerate(means)])
    for name, row, signal in signals:
        if wrong[name].any():
            flipped = means[row] + np.where(truth, -signal, signal)
            votes[row] += wrong[name] * misjudged(row, flipped)
    at_least = _at_least(votes.clip(0, 1))
    missed, alarmed = at_least[len(votes) - view.quorum + 1], at_least[view.quorum]
    return np.asarray(np.where(truth, missed, alarmed))


def _at_least(chances: Floats) -> Floats:
    """The probability that at least 0, 1, 2, … of these independent events happen."""
    exactly = np.zeros((len(chances) + 1, *chances.shape[1:]))
    exactly[0] = 1
    for chance in chances:
        exactly[1:] = exactly[1:] * (1 - chance) + exactly[:-1] * chance
        exactly[0] *= 1 - chance
    return exactly[::-1].cumsum(axis=0)[::-1]
