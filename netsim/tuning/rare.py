"""The chance of errors that are too rare to count, from a run in which they did not happen."""

from collections.abc import Mapping

import numpy as np

from netsim.arrays import Floats
from netsim.network import budget, responses
from netsim.network.briefing import knowledge
from netsim.network.network import Network, Node
from netsim.results.tally import sent_to
from netsim.simulation.record import Record
from netsim.strategies.base import Strategy
from netsim.theory import tails


def applies(nodes: list[Node]) -> bool:
    """Whether these nodes decide by their thresholds, so that their errors can be predicted."""
    return all(node.strategy.decide is Strategy.decide for node in nodes)


def expected_errors(network: Network, names: list[str], records: Mapping[str, Record]) -> float:
    """The hop errors to expect at these nodes, given the means and thresholds of a traced run.

    While errors are rare, their sum is in proportion to the end-to-end error rate.
    """
    releases = {name: record.releases for name, record in records.items()}
    sent = sent_to(network, records)
    total = 0.0
    for node in map(network.nodes.__getitem__, names):
        view = knowledge(network, node, 1, np.random.default_rng(0))
        means = view.pool(np.sum(list(budget.expected_parts(network, node, releases).values()), 0))
        thresholds = records[node.name].thresholds.transpose(1, 0, 2)
        # A weighted sum is taken as the scaled Poisson count with its mean and variance.
        weights = responses.weights(network, node, node.branches[0].molecule_type)
        unit = weights @ weights / weights.sum()
        means, thresholds, one = means / unit, thresholds / unit, sent[node.name]
        misses = tails.below(thresholds[:, one], means[:, one])
        alarms = tails.reaching(thresholds[:, ~one], means[:, ~one])
        total += _at_least(len(means) - view.quorum + 1, misses) + _at_least(view.quorum, alarms)
    return total


def _at_least(needed: int, chances: Floats) -> float:
    """Over all columns, the summed probability that `needed` or more of the rows come true."""
    exactly = np.zeros((len(chances) + 1, chances.shape[1]))
    exactly[0] = 1
    for chance in chances:
        exactly[1:] = exactly[1:] * (1 - chance) + exactly[:-1] * chance
        exactly[0] *= 1 - chance
    return float(exactly[needed:].sum())
