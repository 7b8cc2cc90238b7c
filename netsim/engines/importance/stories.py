"""The ways in which a bit goes wrong at each node: which comparisons fail, and how likely that is.

On a line a story is one error, passed on. Behind a vote or a sum it takes several at once.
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

_BEAM = 400  # stories that the search follows, for each number of causes
_ANCHORS = 3  # bits at which it searches, for each value


@dataclass(frozen=True)
class Stories:
    """Rows of stories, each about one value of one bit."""

    bit: Integers
    value: Bits
    wrong: Bits  # (rows, comparisons)
    theta: Floats  # (rows, comparisons): not 0 for a cause, an error that the others don't bring
    flipped: Bits  # (rows, nodes): which have the bit wrong
    log_odds: Floats  # (rows, sources × L): of a 1 in the messages, given the story
    chance: Floats
    stands_for: Floats  # how many times its own chance, where the search has dropped others

    def __len__(self) -> int:
        return len(self.bit)

    def __getitem__(self, rows: NDArray[Any]) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns: list[Any] = [[getattr(part, f.name) for part in parts] for f in fields(cls)]
        return cls(*map(np.concatenate, columns))


class Teller:
    """Works out the stories of one source's bits."""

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

    def search(self) -> Iterator[tuple[Role, Stories]]:
        """Each node, with the stories that leave it wrong, at the bits most prone to errors."""
        clean = self._anchors()
        live = clean[np.arange(0)]
        for position, role in enumerate(self.roles):
            stories = Stories.joined([clean, live])
            for index in self.votes[role.name]:
                erring = self._erring(stories, index)
                spared = replace(stories, chance=stories.chance - erring.chance)
                stories = self._thinned(Stories.joined([spared, erring]))
            self._decide(stories, role)
            yield role, stories[stories.flipped[:, self.index[role.name]]]
            if role.children:  # a story is over once no later node is sent a wrong bit
                heard = [self.index[p] for n in self.roles[position + 1 :] for p in n.parents]
                live = stories[np.flatnonzero(stories.flipped[:, heard].any(axis=1))]

    def at_every_bit(self, wrong: Bits, values: Bits) -> Stories:
        """These stories, (stories, comparisons), each told of bits 0 to L - 1 in turn."""
        length = self.network.bits
        stories = self._clean(np.tile(np.arange(length), len(values)), values.repeat(length))
        wrong = wrong.repeat(length, axis=0)
        for role in self.roles:
            for index in self.votes[role.name]:
                rows = np.flatnonzero(wrong[:, index] & (stories.chance > 0))
                erring = self._erring(stories[rows], index)
                for name in ("wrong", "theta", "log_odds", "chance"):
                    getattr(stories, name)[rows] = getattr(erring, name)
            self._decide(stories, role)
        return stories

    def _clean(self, bits: Integers, values: Bits) -> Stories:
        """Nothing has gone wrong yet."""
        rows, ones = len(bits), prior(self.network)
        log_odds = np.tile(special.logit(ones), (rows, 1))
        log_odds[np.arange(rows), self.offset + bits] = np.where(values, np.inf, -np.inf)
        return Stories(
            bit=bits,
            value=values,
            wrong=np.zeros((rows, len(self.comparisons)), bool),
            theta=np.zeros((rows, len(self.comparisons))),
            flipped=np.zeros((rows, len(self.index)), bool),
            log_odds=log_odds,
            chance=np.where(values, ones[bits], 1 - ones[bits]),
            stands_for=np.ones(rows),
        )

    def _anchors(self) -> Stories:
        """For each value, the bits at which the most comparisons are at their worst."""
        length, found = self.network.bits, []
        for value in (False, True):
            clean = self._clean(np.arange(length), np.full(length, value))
            clean = clean[clean.chance > 0]
            if len(clean):
                indices = [index for votes in self.votes.values() for index in votes]
                worst = Counter(self._erring(clean, index).chance.argmax() for index in indices)
                found.append(clean[np.array([row for row, _ in worst.most_common(_ANCHORS)])])
        return Stories.joined(found)

    def _erring(self, stories: Stories, index: int) -> Stories:
        """The same stories, with one more comparison wrong."""
        tilt = toward_error(
            self.comparisons[index], stories.bit, stories.value, stories.flipped, stories.log_odds
        )
        wrong, theta = stories.wrong.copy(), stories.theta.copy()
        wrong[:, index], theta[:, index] = True, tilt.theta
        chance = stories.chance * tilt.chance
        return replace(stories, wrong=wrong, theta=theta, log_odds=tilt.log_odds, chance=chance)

    def _decide(self, stories: Stories, role: Role) -> None:
        votes = stories.wrong[:, self.votes[role.name]] != stories.value[:, None]
        quorum = knowledge(self.network, role, 1, self.rng).quorum
        stories.flipped[:, self.index[role.name]] = (votes.sum(axis=1) >= quorum) != stories.value

    def _thinned(self, stories: Stories) -> Stories:
        """A sample by chance, in which those that stay stand for those that go.

        Stories compete only with those of as many causes, or the single errors that a vote
        masks would crowd out the pairs that defeat it.
        """
        stories = stories[stories.chance > 0]
        kind = 2 * np.count_nonzero(stories.theta, axis=1) + stories.value
        mass, stays = stories.chance * stories.stands_for, np.ones(len(stories))
        for crowded in np.flatnonzero(np.bincount(kind) > _BEAM):
            rows = kind == crowded
            ranked = np.sort(mass[rows])
            # The mass from which a story is sure to stay, such that `_BEAM` do on average.
            sure = np.min(ranked.cumsum()[-_BEAM:] / np.arange(1, _BEAM + 1))
            stays[rows] = np.minimum(mass[rows], sure) / sure
        kept = self.rng.random(len(stories)) < stays
        return replace(stories[kept], stands_for=stories.stands_for[kept] / stays[kept])
