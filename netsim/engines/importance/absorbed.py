"""Absorbing receivers under importance sampling, where each release is a tilted multinomial draw.

A tilt multiplies the probability p of being absorbed in a tap by exp(c), and divides all outcomes
by Z = 1 + Σ p (exp(c) - 1). The likelihood ratio of a release of N molecules is then
exp(Σ c × count) / Z^N. That holds for relays too, as N is settled before the draw.
"""

from typing import Any

import numpy as np
from scipy import sparse

from netsim.common.arrays import Floats, Integers
from netsim.engines.importance.comparisons import taps
from netsim.engines.importance.counts import TiltedCounts
from netsim.engines.importance.process import observed, rows_of
from netsim.network.listening import Listener, listeners_of
from netsim.network.network import Network
from netsim.simulation import absorbed
from netsim.simulation.channel_process import ChannelProcess, Observation
from netsim.simulation.events import Release


class Shares:
    """The probability that a molecule of each release is absorbed in each tap."""

    def __init__(self, network: Network) -> None:
        layout, schedule = taps(network), network.schedule
        ends = np.cumsum([0, *map(len, layout.weights.values())])
        columns = dict(zip(layout.weights, map(np.arange, ends, ends[1:]), strict=True))
        self._slots, self._columns = np.zeros((2, layout.size), int)
        self.noise = np.zeros(layout.size)
        for (listener, slot), first in layout.first.items():
            rows = first + np.arange(size := len(columns[listener]))
            self._slots[rows], self._columns[rows] = slot, columns[listener]
            self.noise[rows] = network.scenario.noise * schedule.samples / size

        # A table has a row for each lag from -2, which is too early to be heard.
        tables: list[Floats] = []
        self.releases: dict[tuple[str, str, int], int] = {}
        emitters: list[tuple[int, int]] = []
        for name in network.media:
            for sender in network.senders(name):
                table = np.zeros((schedule.total_slots + 2, ends[-1]))
                shares = absorbed.shares_of(network, sender, name)
                for index, role in enumerate(listeners_of(network, name)):
                    own, samples = columns[Listener(role.name, name)], shares[:, index]
                    table[1:, own] = samples if len(own) > 1 else samples.sum(1, keepdims=True)
                for slot in schedule.span(sender, sender.first).numbers().ravel().tolist():
                    self.releases[sender.name, name, slot] = len(emitters)
                    emitters.append((len(tables), slot))
                tables.append(table)
        self._tables, (self._emitters, self._starts) = np.array(tables), np.array(emitters).T

    def between(self, releases: slice, rows: slice | Integers) -> Floats:
        """Return the probabilities for some releases and taps, with shape (taps, releases)."""
        lags = (self._slots[rows, None] - self._starts[releases] + 2).clip(0)
        return np.asarray(self._tables[self._emitters[releases], lags, self._columns[rows, None]])


class AbsorbedCounts(TiltedCounts):
    """The counts of a batch's taps. Only the noise in them is Poisson, and has `means`."""

    def __init__(self, network: Network, tilts: sparse.csr_array, picks: Integers) -> None:
        super().__init__(tilts, picks)
        self._shares = network.cached("tap shares", lambda: Shares(network))
        self.means[:] = self._shares.noise[:, None]
        self._factors = 1 + self.growth_in.T.toarray()  # (trials, taps)
        self._released = np.zeros((len(self._shares.releases), len(picks)))

    def absorb(self, release: Release, slot: int, rng: np.random.Generator) -> None:
        """Draw the taps in which the molecules of a release are absorbed."""
        index = self._shares.releases[release.sender, release.molecule_type, slot]
        self._released[index] = release.counts
        shares = self._shares.between(slice(index, index + 1), slice(None))[:, 0]
        rows, sending = np.flatnonzero(shares), np.flatnonzero(release.counts)
        # The last outcome is that a molecule is never counted.
        chances = np.tile(np.append(shares[rows], max(1 - shares.sum(), 0)), (len(sending), 1))
        chances[:, :-1] *= self._factors[sending][:, rows]
        chances /= chances.sum(axis=1, keepdims=True)
        drawn = rng.multinomial(release.counts[sending], chances)
        self.counts[np.ix_(rows, sending)] += drawn[:, :-1].T

    def log_ratios(self, tilts: Floats, rows: Integers, trials: Integers) -> Floats:
        gains = np.expm1(tilts) @ self._shares.between(slice(None), rows)
        of_releases = np.log1p(gains) @ self._released[:, trials]
        return np.asarray(super().log_ratios(tilts, rows, trials) - of_releases)


class TiltedAbsorbedProcess(ChannelProcess):
    """This channel draws the noise at its start, and the fate of each release when it is made."""

    def __init__(self, tilted: AbsorbedCounts, *usual: Any) -> None:
        super().__init__(*usual)
        self._tilted = tilted
        tilted.draw(slice(None), self.rng)

    def take(self, release: Release) -> None:
        absorbed.check_release(release, self.network)
        self._tilted.absorb(release, self.slot_of(release), self.rng)

    def count(self, slot: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        return observed(self.network, self._tilted, rows_of(self.network, slot, listeners))
