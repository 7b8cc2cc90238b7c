"""The error events of each node: which comparisons fail at a bit, and how likely that is.

On a line, an error event is one wrong decision that later nodes pass on. Behind a vote or a sum, it
takes several wrong decisions at once.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from netsim.common.arrays import Bits, Floats, Integers
from netsim.engines.importance.comparisons import Comparison, prior, sources
from netsim.engines.importance.tilt import toward_error
from netsim.network.expectations import knowledge
from netsim.network.network import Network
from netsim.network.roles import Role

_BEAM = 400  # The search follows about this many events for each number of causes.
_ANCHORS = 3  # It searches at this many bits for each bit value.


@dataclass(frozen=True)
class Table:
    """A base for dataclasses whose fields are arrays with one row for each item."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: NDArray[Any]) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns: list[Any] = [[getattr(part, f.name) for part in parts] for f in fields(cls)]
        return cls(*map(np.concatenate, columns))


@dataclass(frozen=True)
class ErrorEvents(Table):
    """A table of error events, in which each row concerns one value of one bit.

    A *cause* is a wrong comparison that does not simply follow from the others, and so needs a
    tilt.
    """

    bit: Integers
    value: Bits
    wrong: Bits  # (rows, comparisons)
    theta: Floats  # (rows, comparisons): the tilt of each cause, and 0 elsewhere
    flipped: Bits  # (rows, nodes): whether each node has the bit wrong
    log_odds: Floats  # (rows, sources × L): the log-odds of a 1 at each bit, given the event
    chance: Floats  # the event's approximate probability
    stands_for: Floats  # a factor on that, which makes up for events that the search dropped


class EventSearch:
    """A beam search for the error events in one source's stream."""

    def __init__(self, network: Network, comparisons: list[Comparison], source: str) -> None:
        self.network, self.comparisons = network, comparisons
        self.offset = sources(network).index(source) * network.bits
        self.roles = [role for role in network.receivers if role.source == source]
        self.index = {name: index for index, name in enumerate(network.roles)}
        self.votes = {
            role.name: [index for index, each in enumerate(comparisons) if each.role is role]
            for role in self.roles
        }
        self.rng = np.random.default_rng(0)

    def search(self) -> Iterator[tuple[Role, ErrorEvents]]:
        """Yield each node with the events that leave it wrong, at the bits most prone to errors."""
        clean = self._anchors()
        live = clean[np.arange(0)]
        for position, role in enumerate(self.roles):
            events = ErrorEvents.joined([clean, live])
            for index in self.votes[role.name]:
                erring = self._erring(events, index)
                spared = replace(events, chance=events.chance - erring.chance)
                events = self._thinned(ErrorEvents.joined([spared, erring]))
            self._decide(events, role)
            yield role, events[events.flipped[:, self.index[role.name]]]
            if role.children:  # An event ends once no later node is sent a wrong bit.
                heard = [self.index[p] for n in self.roles[position + 1 :] for p in n.parents]
                live = events[np.flatnonzero(events.flipped[:, heard].any(axis=1))]

    def at_every_bit(self, wrong: Bits, values: Bits) -> ErrorEvents:
        """Return each given event at bits 0 to L - 1 in turn.

        An event is given by its row of `wrong`, of shape (events, comparisons), and its bit value.
        """
        length = self.network.bits
        events = self._clean(np.tile(np.arange(length), len(values)), values.repeat(length))
        wrong = wrong.repeat(length, axis=0)
        for role in self.roles:
            for index in self.votes[role.name]:
                rows = np.flatnonzero(wrong[:, index] & (events.chance > 0))
                erring = self._erring(events[rows], index)
                for name in ("wrong", "theta", "log_odds", "chance"):
                    getattr(events, name)[rows] = getattr(erring, name)
            self._decide(events, role)
        return events

    def _clean(self, bits: Integers, values: Bits) -> ErrorEvents:
        """Return a row for each of these bits and values, in which no comparison is wrong yet."""
        rows, ones = len(bits), prior(self.network)
        log_odds = np.tile(special.logit(ones), (rows, 1))
        log_odds[np.arange(rows), self.offset + bits] = np.where(values, np.inf, -np.inf)
        return ErrorEvents(
            bit=bits,
            value=values,
            wrong=np.zeros((rows, len(self.comparisons)), bool),
            theta=np.zeros((rows, len(self.comparisons))),
            flipped=np.zeros((rows, len(self.index)), bool),
            log_odds=log_odds,
            chance=np.where(values, ones[bits], 1 - ones[bits]),
            stands_for=np.ones(rows),
        )

    def _anchors(self) -> ErrorEvents:
        """Return error-free rows for the bits at which most comparisons are likeliest to fail."""
        length, found = self.network.bits, []
        for value in (False, True):
            clean = self._clean(np.arange(length), np.full(length, value))
            clean = clean[clean.chance > 0]
            if len(clean):
                indices = [index for votes in self.votes.values() for index in votes]
                worst = Counter(self._erring(clean, index).chance.argmax() for index in indices)
                found.append(clean[np.array([row for row, _ in worst.most_common(_ANCHORS)])])
        return ErrorEvents.joined(found)

    def _erring(self, events: ErrorEvents, index: int) -> ErrorEvents:
        """Return the same events with the comparison at `index` wrong as well."""
        tilt = toward_error(
            self.comparisons[index], events.bit, events.value, events.flipped, events.log_odds
        )
        wrong, theta = events.wrong.copy(), events.theta.copy()
        wrong[:, index], theta[:, index] = True, tilt.theta
        chance = events.chance * tilt.chance
        return replace(events, wrong=wrong, theta=theta, log_odds=tilt.log_odds, chance=chance)

    def _decide(self, events: ErrorEvents, role: Role) -> None:
        """Record in `events.flipped` whether the node's votes add up to a wrong decision."""
        votes = events.wrong[:, self.votes[role.name]] != events.value[:, None]
        quorum = knowledge(self.network, role, 1, self.rng).quorum
        events.flipped[:, self.index[role.name]] = (votes.sum(axis=1) >= quorum) != events.value

    def _thinned(self, events: ErrorEvents) -> ErrorEvents:
        """Return a sample of the events, drawn by probability and reweighted for those dropped.

        An event competes only with those that have as many causes. Otherwise the single errors that
        a vote masks would crowd out the pairs that defeat it.
        """
        events = events[events.chance > 0]
        kind = 2 * np.count_nonzero(events.theta, axis=1) + events.value
        kept, stands_for = thinned(events.chance, events.stands_for, kind, _BEAM, self.rng)
        return replace(events[kept], stands_for=stands_for)


def thinned(
    chance: Floats, stands_for: Floats, kinds: Integers, beam: int, rng: np.random.Generator
) -> tuple[Bits, Floats]:
    """Draw about `beam` events of each kind, and return which stay and what they now stand for."""
    mass, stays = chance * stands_for, np.ones(len(chance))
    for crowded in np.flatnonzero(np.bincount(kinds) > beam):
        rows = kinds == crowded
        ranked = np.sort(mass[rows])
        # An event of at least this mass is sure to stay, so that `beam` stay on average.
        sure = np.min(ranked.cumsum()[-beam:] / np.arange(1, beam + 1))
        stays[rows] = np.minimum(mass[rows], sure) / sure
    kept = rng.random(len(chance)) < stays
    return kept, stands_for[kept] / stays[kept]
