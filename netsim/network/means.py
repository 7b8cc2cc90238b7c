"""The mean counts of a transmission in progress, from all releases so far."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.arrays import Floats, Integers
from netsim.convolution import Kernels, running_sum
from netsim.network import responses
from netsim.network.network import Listener, Network


class _Pool(NamedTuple):
    """All that concerns one molecule type."""

    kernels: Kernels
    senders: dict[str, int]
    listeners: dict[str, int]
    weights: Floats  # (listeners, taps)


class _Query(NamedTuple):
    molecule_type: str
    listeners: list[Listener]
    outputs: Integers
    weights: Floats | None


class Means(NamedTuple):
    """Independent Poisson means; a listener's count is the weighted sum over its taps.

    Samples of equal weight add up to a single tap.
    """

    listeners: list[Listener]
    means: Floats  # (listeners, taps, trials)
    weights: Floats | None  # (listeners, taps); None if all are 1


class MeanField:
    """Takes releases as they happen, and answers with the means that they cause."""

    def __init__(self, network: Network, trials: int, same_bit: bool = True) -> None:
        """Without `same_bit`, a mean lacks what upstream nodes release for the bit it decides."""
        self._network = network
        self._pools = network.cached(
            ("pools", same_bit), lambda: {t: _pool(network, t, same_bit) for t in network.media}
        )
        self._sums = {
            name: running_sum(pool.kernels, network.intervals, network.bits, trials)
            for name, pool in self._pools.items()
        }

    def add(self, sender: str, molecule_type: str, interval: int, counts: NDArray[Any]) -> None:
        self._sums[molecule_type].add(interval, self._pools[molecule_type].senders[sender], counts)

    def at(self, interval: int, listeners: tuple[Listener, ...]) -> list[Means]:
        """The means in an interval: one matrix product for all listeners of each type."""
        scenario = self._network.scenario
        answers = []
        for query in self._network.cached(listeners, lambda: self._queries(listeners)):
            sums = self._sums[query.molecule_type].at(interval, query.outputs)
            means = sums.reshape(len(query.listeners), -1, sums.shape[1])
            if scenario.noise:
                means += scenario.noise * scenario.samples / means.shape[1]
            answers.append(Means(query.listeners, means, query.weights))
        return answers

    def _queries(self, listeners: tuple[Listener, ...]) -> list[_Query]:
        by_type = defaultdict(list)
        for listener in listeners:
            by_type[listener.molecule_type].append(listener)
        queries = []
        for molecule_type, group in by_type.items():
            pool = self._pools[molecule_type]
            rows = np.array([pool.listeners[listener.node] for listener in group])
            weights = pool.weights[rows]
            taps = weights.shape[1]
            outputs = (rows[:, None] * taps + np.arange(taps)).ravel()
            plain = taps == 1 and (weights == 1).all()
            queries.append(_Query(molecule_type, group, outputs, None if plain else weights))
        return queries


def _pool(network: Network, molecule_type: str, same_bit: bool) -> _Pool:
    listeners, senders = network.listeners(molecule_type), network.senders(molecule_type)
    weights = np.array([responses.weights(network, node, molecule_type) for node in listeners])
    per_sample = bool(np.ptp(weights, axis=1).any())
    return _Pool(
        responses.kernels(network, molecule_type, per_sample, same_bit),
        {node.name: index for index, node in enumerate(senders)},
        {node.name: index for index, node in enumerate(listeners)},
        weights if per_sample else weights[:, :1],
    )
