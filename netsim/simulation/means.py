"""The mean counts of a transmission in progress, from all releases so far."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats, Integers
from netsim.network.listening import Listener, listeners_of, takes_samples
from netsim.network.network import Network
from netsim.physics.convolution import Kernels, running_sum
from netsim.simulation.kernels import kernels


class _Pool(NamedTuple):
    """A pool holds the responses and weights of all listeners of one `_Kind`."""

    kernels: Kernels
    senders: dict[str, int]
    listeners: dict[str, int]
    weights: Floats  # (listeners, taps)


class _Kind(NamedTuple):
    """Listeners are of one kind if they can share a table of responses."""

    molecule_type: str
    takes_samples: bool


class _Query(NamedTuple):
    """A query names the outputs of a running sum that some listeners of one kind read."""

    kind: _Kind
    listeners: list[Listener]
    outputs: Integers
    weights: Floats | None


class Means(NamedTuple):
    """These are the means of independent Poisson counts, several taps for each listener.

    A tap is one sample, or the sum of all samples if their weights are equal. A listener's count is
    the weighted sum of its taps.
    """

    listeners: list[Listener]
    means: Floats  # (listeners, taps, trials)
    weights: Floats | None  # (listeners, taps); None if all are 1
    takes_samples: bool  # whether the listeners get their taps singly, as samples


class MeanField:
    """A mean field takes releases as they happen, and gives the mean counts that they cause."""

    def __init__(
        self, network: Network, trials: int, same_bit: bool = True, all_samples: bool = False
    ) -> None:
        """Start with an empty channel.

        If `same_bit` is false, the means leave out what upstream nodes release for the bit that is
        being decided. If `all_samples` is true, every sample is a tap of its own.
        """
        self._network, self._all_samples = network, all_samples
        self._pools = network.cached(
            ("pools", same_bit, all_samples), lambda: self._pooled(same_bit)
        )
        releases = network.length * network.schedule.slots
        self._sums = {
            kind: running_sum(pool.kernels, network.schedule.total_slots, releases, trials)
            for kind, pool in self._pools.items()
        }
        self._inputs = defaultdict(list)
        for kind, pool in self._pools.items():
            for sender, column in pool.senders.items():
                self._inputs[sender, kind.molecule_type].append((self._sums[kind], column))

    def add(self, sender: str, molecule_type: str, slot: int, counts: NDArray[Any]) -> None:
        """Record how many molecules a sender released in each trial at the start of a slot."""
        for sums, column in self._inputs[sender, molecule_type]:
            sums.add(slot, column, counts)

    def at(self, slot: int, listeners: tuple[Listener, ...]) -> list[Means]:
        """Return the listeners' means in a slot, with one entry for each kind of listener."""
        scenario = self._network.scenario
        answers = []
        for query in self._network.cached(
            (listeners, self._all_samples), lambda: self._queries(listeners)
        ):
            sums = self._sums[query.kind].at(slot, query.outputs)
            means = sums.reshape(len(query.listeners), -1, sums.shape[1])
            if scenario.noise:
                means += scenario.noise * self._network.schedule.samples / means.shape[1]
            answers.append(Means(query.listeners, means, query.weights, query.kind.takes_samples))
        return answers

    def _queries(self, listeners: tuple[Listener, ...]) -> list[_Query]:
        queries = []
        for kind, group in self._grouped(listeners).items():
            pool = self._pools[kind]
            rows = np.array([pool.listeners[listener.role] for listener in group])
            weights = pool.weights[rows]
            taps = weights.shape[1]
            outputs = (rows[:, None] * taps + np.arange(taps)).ravel()
            plain = taps == 1 and (weights == 1).all()
            queries.append(_Query(kind, group, outputs, None if plain else weights))
        return queries

    def _grouped(self, listeners: Iterable[Listener]) -> dict[_Kind, list[Listener]]:
        groups = defaultdict(list)
        for listener in listeners:
            by_sample = self._all_samples or takes_samples(self._network, listener)
            groups[_Kind(listener.molecule_type, by_sample)].append(listener)
        return groups

    def _pooled(self, same_bit: bool) -> dict[_Kind, _Pool]:
        network, pools = self._network, {}
        everyone = (
            Listener(role.name, t) for t in network.media for role in listeners_of(network, t)
        )
        for kind, group in self._grouped(everyone).items():
            weights = np.array([network.plan.weights(network.roles[n], t) for n, t in group])
            per_sample = kind.takes_samples or bool(np.ptp(weights, axis=1).any())
            senders = network.senders(kind.molecule_type)
            pools[kind] = _Pool(
                kernels(network, group, per_sample, same_bit),
                {role.name: index for index, role in enumerate(senders)},
                {listener.role: index for index, listener in enumerate(group)},
                weights if per_sample else weights[:, :1],
            )
        return pools
