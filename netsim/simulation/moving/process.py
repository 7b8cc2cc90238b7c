"""The channel process that draws Poisson counts between misplaced or moving nodes."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from simpy.events import ProcessGenerator

from netsim.common.arrays import Floats
from netsim.network.listening import Listener, listeners_of, takes_samples
from netsim.network.network import Network
from netsim.simulation import draws
from netsim.simulation.channel_process import ChannelProcess, Observation
from netsim.simulation.events import Clock, Release
from netsim.simulation.moving.path import Path
from netsim.simulation.moving.reception import Reception, Releases
from netsim.simulation.moving.tracing import PartsRecorder
from netsim.simulation.record import Record


class _Receiver(NamedTuple):
    """A listener's weights, and what it receives from each sender of its type."""

    weights: Floats
    draws_samples: bool  # If not, it draws only their sum.
    receptions: list[Reception]


class MovingProcess(ChannelProcess):
    """A release starts where its sender is, and a sample counts around where its receiver is."""

    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator, sampled: int
    ) -> None:
        super().__init__(clock, network, trials, rng, sampled)
        roles = defaultdict(list)
        for role in network:
            roles[role.node.name].append(role)
        # A trial starts with the first slot of the earliest source.
        start = min(role.node.offset for role in network.sources)
        self._paths = {
            name: Path(network.schedule, own, start, trials, rng) for name, own in roles.items()
        }
        self._recorder: PartsRecorder | None = None
        self._releases: dict[tuple[str, str], Releases] = {}
        self._receivers: dict[Listener, _Receiver] = {}
        for name in network.media:
            sent = [Releases(network, sender, trials) for sender in network.senders(name)]
            self._releases |= {(each.sender.name, name): each for each in sent}
            for role in listeners_of(network, name):
                listener, weights = Listener(role.name, name), network.plan.weights(role, name)
                self._receivers[listener] = _Receiver(
                    weights,
                    takes_samples(network, listener) or bool(np.ptp(weights)),
                    [Reception(network, role, name, each) for each in sent],
                )

    def trace_into(self, records: Mapping[str, Record]) -> None:
        self._recorder = PartsRecorder(self.network, records)
        for path in self._paths.values():
            path.trace_into(records)

    def run(self) -> ProcessGenerator:
        yield from super().run()
        if self._recorder:  # A trace also has rows for the slots after a node's last count.
            for path in self._paths.values():
                path.at_start(math.inf)

    def take(self, release: Release) -> None:
        sent = self._releases[release.sender, release.molecule_type]
        slot = self.slot_of(release)
        sent.add(slot, self._paths[sent.sender.node.name].at_start(slot), release.counts)

    def count(self, slot: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        observed: dict[Listener, Observation] = {}
        by_node: dict[str, list[Listener]] = {}
        for listener in listeners:
            by_node.setdefault(self.network.roles[listener.role].node.name, []).append(listener)
        for name, own in by_node.items():
            path = self._paths[name].at_samples(slot)
            observed |= {listener: self._observed(listener, slot, path) for listener in own}
        return observed

    def _observed(self, listener: Listener, slot: int, path: Floats) -> Observation:
        weights, draws_samples, receptions = self._receivers[listener]
        noise, taps = self.network.scenario.noise, len(path) if draws_samples else 1
        means = np.full((taps, self.trials), noise * len(path) / taps)
        for reception in receptions:
            reception.add_all(means, slot, path)
        if self._recorder:
            self._recorder.note(listener, slot, path, receptions)
        drawn = draws.poisson(self.rng, means)
        if draws_samples:
            return self.of_samples(listener, drawn)
        if not self.sampled:
            return Observation(weights[0] * drawn[0])
        # Given their sum, independent Poisson counts are multinomial.
        means = np.full((len(path), self.sampled), noise)
        for reception in receptions:
            reception.add(means, slot, path, reception.heard(slot))
        samples = draws.split(self.splitting_rng, drawn[0, : self.sampled], means.T).T
        return Observation(weights[0] * drawn[0], samples)
