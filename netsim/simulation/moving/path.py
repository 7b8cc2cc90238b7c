"""Where one node is in each trial: misplaced at the start, and on a Brownian path from there."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from netsim.common.arrays import Floats
from netsim.network.roles import Role
from netsim.network.schedule import Schedule
from netsim.simulation.record import Record


class Path:
    """A path is drawn as time goes on, at the start of every slot and at every sample."""

    def __init__(
        self,
        schedule: Schedule,
        roles: Sequence[Role],
        start: float,
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        """Place the node that plays these roles. It moves from the time `start`."""
        self._schedule, self._roles, self._node = schedule, roles, roles[0].node
        self._time, self._rng = start, rng
        error = self._node.scatter * rng.standard_normal((3, trials))
        self._position: Floats = np.array(self._node.position)[:, None] + error
        # The slots in which the node is idle are drawn too, so that a trace changes no count.
        self._slots = schedule.intervals * schedule.slots
        self._ahead = deque(sorted({n.lead + slot for n in roles for slot in range(self._slots)}))
        self._traces: list[tuple[int, Floats]] = []

    def trace_into(self, records: Mapping[str, Record]) -> None:
        """Keep the position at the start of each slot in the records of the node's roles."""
        for role in self._roles:
            record = records[role.name]
            record.positions = np.empty((self._slots, 3, record.traced))
            self._traces.append((role.lead, record.positions))

    def at_start(self, slot: float) -> Floats:
        """Move on to the start of a slot, and return the position there, (3, trials)."""
        while self._ahead and self._ahead[0] <= slot:
            reached = self._ahead.popleft()
            self._move(float(self._schedule.start(self._node, reached)))
            for lead, positions in self._traces:
                if 0 <= reached - lead < len(positions):
                    positions[reached - lead] = self._position[:, : positions.shape[-1]]
        return self._position

    def at_samples(self, slot: int) -> Floats:
        """Move through a slot, and return the position at each sample, (M, 3, trials)."""
        path = np.empty((self._schedule.samples, *self.at_start(slot).shape))
        times = self._schedule.start(self._node, slot) + self._schedule.sample_times
        for position, time in zip(path, times.tolist(), strict=True):
            self._move(time)
            position[:] = self._position
        return path

    def _move(self, time: float) -> None:
        # A slot's last sample and the next slot's start may differ by rounding alone.
        if self._node.mobility and time - self._time > 1e-6 * self._schedule.spacing:
            step = self._rng.standard_normal(self._position.shape)
            step *= math.sqrt(2 * self._node.mobility * (time - self._time))
            self._position += step
            self._time = time
