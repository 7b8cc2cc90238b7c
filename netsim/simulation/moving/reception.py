"""Where each release was made in each trial, and the mean counts that it causes."""

from dataclasses import astuple

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.network.network import Network
from netsim.network.roles import Role

# While r² / 4Dt is below this, a short series gives the probability of being inside a sphere.
SERIES_LIMIT = 0.2


class Releases:
    """The releases of one molecule type that a role has made so far."""

    def __init__(self, network: Network, sender: Role, trials: int) -> None:
        most = network.length * network.schedule.slots
        self.sender, self.made = sender, 0
        self.slots = np.empty(most, np.int64)
        self.amounts = np.empty((most, trials))
        self.origins = np.empty((most, 3, trials))

    def add(self, slot: int, position: Floats, amounts: Integers) -> None:
        if amounts.any():
            self.slots[self.made], self.amounts[self.made] = slot, amounts
            self.origins[self.made] = position + np.array(self.sender.node.outlet)[:, None]
            self.made += 1

    def between(self, first: float, end: float) -> slice:
        """Return the releases from the slot `first` up to, but not including, the slot `end`."""
        return slice(*np.searchsorted(self.slots[: self.made], [first, end]))


class Reception:
    """What one receiver counts of one sender's releases of one molecule type."""

    def __init__(self, network: Network, role: Role, molecule_type: str, sent: Releases) -> None:
        self.sent, self._schedule = sent, network.schedule
        self._radius, self._medium = role.node.radius, astuple(network.media[molecule_type])
        pair = network.world.pairs([role], [sent.sender])
        self._longest = pair.longest.item() + pair.lead.item()
        self._lateness = role.node.offset - sent.sender.node.offset
        self._rests = not (role.node.mobility or sent.sender.node.mobility)
        # Between resting nodes, the response at each lag is computed once and kept in a row.
        self._rows = np.full(self._schedule.total_slots + 1, -1)
        self._responses: Floats | None = None

    def heard(self, slot: int) -> slice:
        """Return the releases that the channel's memory still holds in a slot."""
        return self.sent.between(slot - self._longest, np.inf)

    def add(self, means: Floats, slot: int, path: Floats, which: slice) -> None:
        """Add what some releases put into each sample to `means`, for as many trials as it has."""
        sent = self.sent
        self._add(means, path, sent.origins[which], sent.amounts[which], slot - sent.slots[which])

    def add_all(self, means: Floats, slot: int, path: Floats) -> None:
        """Add all that is heard to `means`, which has a row for each sample or one for the sum."""
        from netsim.simulation.moving import sums  # Numba is slow to import

        which, sent = self.heard(slot), self.sent
        samples = np.zeros((len(path), means.shape[1]))
        if not self._rests:
            self.add(samples, slot, path, which)
            means += samples if len(means) > 1 else samples.sum(axis=0)
            return
        if self._responses is None:
            self._responses = np.empty((len(self._rows), *means.shape))
        lags = slot - sent.slots[which]
        for lag in lags[self._rows[lags] < 0]:
            samples[:] = 0
            self._add(samples, path, sent.origins[:1], np.ones_like(means[:1]), np.array([lag]))
            self._rows[lag] = row = self._rows.max() + 1
            self._responses[row] = samples if len(means) > 1 else samples.sum(axis=0)
        sums.add_resting(means, self._responses, self._rows[lags], sent.amounts[which])

    def _add(
        self, means: Floats, path: Floats, origins: Floats, amounts: Floats, lags: Integers
    ) -> None:
        from netsim.simulation.moving import sums

        schedule = self._schedule
        delays = lags[:, None] * schedule.slot_interval + self._lateness
        elapsed = schedule.snapped(delays + schedule.sample_times)
        where = path, origins, amounts, elapsed
        sums.add_moving(means, *where, self._radius, self._medium, SERIES_LIMIT)
