"""The mixture of error events from which trials of symbols are drawn, and their weights."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsim.common.arrays import Floats, Integers, Symbols
from netsim.engines.importance.comparisons import sources, taps
from netsim.engines.importance.counts import TiltedCounts
from netsim.engines.importance.proposal import effort_share, plain_share, remembered
from netsim.engines.importance.tables.events import SymbolEvents, SymbolSearch, log_priors
from netsim.network.network import Network

_EVEN = 0.15  # This share of a node's trials is spread evenly over the positions and symbols.
_IMPOSSIBLE = -700.0  # a finite log-probability that stands for an infinite one
_PIECE = 2**20  # numbers in a temporary array


class _Group(NamedTuple):
    """The components that fix the same symbol at the same place."""

    place: int
    symbol: int
    rows: slice
    taps: Integers  # those that any of them tilts
    tilts: Floats  # (rows, taps)


@dataclass(frozen=True)
class SymbolProposal:
    """A mixture with one row for each component, which tilts a trial toward one error event.

    Row 0 is the untilted distribution. Each other row fixes one symbol of the messages.
    """

    shares: Floats  # (rows,): the share of the trials that each component gets
    fixed: Integers  # (rows,): place × symbols + symbol, in ascending order, and -1 in row 0
    log_chances: Floats  # (rows, sources × L, symbols)
    tilts: sparse.csr_array  # (rows, taps): the logarithm of the factor on each mean
    omitted: Floats  # (nodes,): the predicted wrong symbols per trial from events left out

    @property
    def size(self) -> int:
        return self.log_chances.size

    @cached_property
    def groups(self) -> list[_Group]:
        groups = []
        for start, stop in pairwise([*(np.flatnonzero(np.diff(self.fixed)) + 1), len(self.fixed)]):
            place, symbol = divmod(int(self.fixed[start]), self.log_chances.shape[2])
            tilts = self.tilts[start:stop]
            used = np.unique(tilts.indices)
            groups.append(_Group(place, symbol, slice(start, stop), used, tilts.toarray()[:, used]))
        return groups


def symbol_proposal(network: Network) -> SymbolProposal:
    """Return the proposal for a network's thresholds."""
    return remembered(network, _build)


def _build(network: Network) -> SymbolProposal:
    index = {name: row for row, name in enumerate(network.roles)}
    size, width = network.alphabet.size, taps(network).size
    priors = log_priors(network)
    omitted = np.zeros(len(index))
    fixed, log_chances = [np.array([-1])], [priors[None].astype(np.float32)]
    tilts, claims = [sparse.csr_array((1, width))], []
    for source in sources(network):
        finder = SymbolSearch(network, source)
        for position in range(network.length):
            found = {index[role.name]: events for role, events in finder.search(position)}
            for node, events in found.items():
                omitted[node] += events.chance @ (events.stands_for - 1)
            events = SymbolEvents.joined(list(found.values()))
            nodes = np.repeat(list(found), [len(each) for each in found.values()])
            # An error that is only passed on needs no tilt, so such events share a component.
            keys = np.column_stack([events.sent, events.exponents])
            _, first, component = np.unique(keys, True, True, axis=0)
            rows = sum(map(len, fixed)) + component.ravel()
            claims.append((rows, position * size + events.sent, nodes, events.chance))

            events = events[first]
            fixed.append((finder.offset + position) * size + events.sent)
            log_chances.append(events.log_chances.astype(np.float32))
            row, column = events.exponents.nonzero()
            entries = events.exponents[row, column], (row, finder.rows[position, column])
            tilts.append(sparse.csr_array(entries, (len(events), width)))

    rows, kinds, nodes, chance = map(np.concatenate, zip(*claims, strict=True))
    effort = np.array([effort_share(network, role) for role in network])
    # For each position and symbol, this is the probability that each node gets it wrong.
    forecast = np.zeros((network.length * size, len(index)))
    np.add.at(forecast, (kinds, nodes), chance)
    share = (1 - _EVEN) * chance / forecast.sum(axis=0)[nodes]
    share += _EVEN * chance / forecast[kinds, nodes] / np.count_nonzero(forecast, axis=0)[nodes]
    shares = np.bincount(rows, effort[nodes] * share, 1).astype(float)
    plain = plain_share(network, forecast.sum(axis=0) + omitted) if len(rows) else 1.0
    shares *= (1 - plain) / (shares.sum() or 1)
    shares[0] = plain
    stacked = np.concatenate(log_chances).clip(_IMPOSSIBLE)
    return SymbolProposal(
        shares, np.concatenate(fixed), stacked, sparse.vstack(tilts, "csr"), omitted
    )


class SymbolMixture:
    """A batch of messages, each drawn from the component of a proposal that its trial picks."""

    def __init__(
        self, network: Network, proposal: SymbolProposal, trials: int, rng: np.random.Generator
    ) -> None:
        self._proposal = proposal
        self.picks: Integers = rng.choice(len(proposal.shares), trials, p=proposal.shares)
        self._symbols = np.empty((proposal.log_chances.shape[1], trials), np.int32)
        for place, symbols in enumerate(self._symbols):
            below = np.exp(proposal.log_chances[self.picks, place], dtype=float).cumsum(axis=1)
            symbols[:] = (below < (1 - rng.random((trials, 1))) * below[:, -1:]).sum(axis=1)
        each = self._symbols.reshape(-1, network.length, trials)
        typed = each > 0 if network.alphabet.is_on_off else each
        self.messages: dict[str, Symbols] = dict(zip(sources(network), typed, strict=True))

    def weights(self, counts: TiltedCounts) -> Floats:
        """Return each trial's weight: its true probability over its probability in the mixture."""
        proposal, (_, places, size) = self._proposal, self._proposal.log_chances.shape
        table = proposal.log_chances.reshape(len(proposal.shares), -1).T
        drawn = size * np.arange(places)[:, None] + self._symbols  # as rows of that table
        plain = table[drawn, 0].sum(axis=0, dtype=float)

        ratios = np.full(len(plain), proposal.shares[0])
        for group in proposal.groups:
            # A component can only have drawn the trials that have its fixed symbol.
            matching = np.flatnonzero(self._symbols[group.place] == group.symbol)
            own = np.ascontiguousarray(table[:, group.rows])
            step = max(1, _PIECE // (places * len(group.tilts)))
            for start in range(0, len(matching), step):
                trials = matching[start : start + step]
                logs = own.take(drawn[:, trials], axis=0).sum(axis=0, dtype=float).T - plain[trials]
                logs += counts.log_ratios(group.tilts, group.taps, trials)
                ratios[trials] += proposal.shares[group.rows] @ np.exp(logs.clip(max=-_IMPOSSIBLE))
        return np.asarray(1 / ratios)
