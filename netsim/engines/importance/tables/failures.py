"""The ways in which a node's rule can take the symbol that was sent for a rival."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, permutations, product
from typing import Any, NamedTuple

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.engines.importance import thresholds
from netsim.engines.importance.events import Table
from netsim.network.expectations import knowledge
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling import registry
from netsim.signalling.alphabet import Alphabet
from netsim.signalling.demodulation import hard_decision
from netsim.signalling.symbol_feedback import SymbolFeedback

MOST_FAILURES = 20_000


class TooManyFailuresError(Exception):
    """A rule can fail in more ways than can be listed."""


@dataclass(frozen=True)
class Failures(Table):
    """A table in which each row is a set of comparisons that fail together.

    Under a hard decision, a comparison fails if Σ sign × count reaches a level. Under feedback it
    fails if the rival is the likelier symbol. Shorter sets are padded with empty comparisons.
    """

    sent: Integers
    rival: Integers  # the symbol that is then decided
    branches: Floats  # (rows, comparisons, branches): 1 for each branch that a comparison reads
    signs: Floats  # (rows, comparisons, cells)
    crossed: Floats  # (rows, comparisons, thresholds): the level is these times the thresholds


class _Slip(NamedTuple):
    """One wrong comparison of a hard decision, which changes some cells of the symbol."""

    cells: tuple[int, ...]
    ranks: tuple[int, ...]  # what those cells then appear to be
    signs: Floats
    crossed: Floats


_Confusion = tuple[int, int, list[_Slip]]  # the symbol sent, its rival, and the slips between them


def rule_of(role: Role) -> Any:
    """Return the class whose hooks a role runs on symbols."""
    create = registry.on_symbols(role.strategy)
    return getattr(create, "func", create)


def is_soft(role: Role) -> bool:
    """Tell whether a role decides by likelihood."""
    if not role.in_cells:
        return thresholds.is_feedback(role)
    return rule_of(role).decide is SymbolFeedback.decide


def failures(network: Network, role: Role) -> Failures:
    """Return the smallest sets of wrong comparisons that make a role decide wrongly."""
    untuned = replace(role, threshold=None)  # Its threshold may be a rule that has not yet run.
    quorum = knowledge(network, untuned, 1, np.random.default_rng(0)).quorum
    kind = is_soft(role), len(role.branches), role.fusion == "sum", quorum
    return network.cached(("failures", kind), lambda: _failures(network.alphabet, *kind))


def _failures(alphabet: Alphabet, soft: bool, branches: int, pools: bool, quorum: int) -> Failures:
    votes = np.ones((1, branches)) if pools else np.eye(branches)
    confusions = _at_most(_soft(alphabet) if soft else _hard(alphabet))
    rows = confusions if len(votes) == 1 else []
    voters: list[list[int]] = [[0] * len(slips) for _, _, slips in rows]
    if len(votes) > 1:  # Only tables of two symbols can be voted on.
        voted = _at_most(_outvoted(confusions, len(votes), quorum))
        rows, voters = [row for row, _ in voted], [who for _, who in voted]

    shape = len(rows), max(map(len, voters))
    widths = branches, alphabet.cells, alphabet.thresholds
    reads, signs, crossed = (np.zeros((*shape, width)) for width in widths)
    for row, (_, _, slips) in enumerate(rows):
        for column, slip in enumerate(slips):
            reads[row, column] = votes[voters[row][column]]
            signs[row, column], crossed[row, column] = slip.signs, slip.crossed
    sent, rival = np.array([row[:2] for row in rows]).T
    return Failures(sent, rival, reads, signs, crossed)


def _at_most(items: Iterator[Any]) -> list[Any]:
    listed = [item for item, _ in zip(items, range(MOST_FAILURES + 1), strict=False)]
    if len(listed) > MOST_FAILURES:
        raise TooManyFailuresError
    return listed


def _outvoted(
    confusions: list[_Confusion], votes: int, quorum: int
) -> Iterator[tuple[_Confusion, list[int]]]:
    """Yield each way to lose a vote, with the branch on which each of its slips happens."""
    for sent, needed in enumerate((quorum, votes - quorum + 1)):
        ways = [slips for symbol, _, slips in confusions if symbol == sent]
        for wrong in combinations(range(votes), needed):
            for chosen in product(ways, repeat=needed):
                voters = [vote for vote, slips in zip(wrong, chosen, strict=True) for _ in slips]
                yield (sent, 1 - sent, [slip for slips in chosen for slip in slips]), voters


def _soft(alphabet: Alphabet) -> Iterator[_Confusion]:
    blank = _Slip((), (), np.zeros(alphabet.cells), np.zeros(alphabet.thresholds))
    return ((sent, rival, [blank]) for sent, rival in permutations(range(alphabet.size), 2))


def _hard(alphabet: Alphabet) -> Iterator[_Confusion]:
    """Try ever larger sets of slips on noiseless counts, until the decision is wrong."""
    if alphabet.size * max(alphabet.cells, 6) > 6 * MOST_FAILURES:  # Too large even to try.
        raise TooManyFailuresError
    halfway = np.arange(0.5, max(alphabet.thresholds, 1), dtype=np.float64)[:, None]
    tried = 0
    for sent, levels in enumerate(alphabet.levels):
        ranks = np.searchsorted(np.unique(alphabet.modulation), levels.ravel())
        slips = list((_crossings if alphabet.thresholds else _swaps)(alphabet, ranks))
        harmless: set[tuple[int, ...]] = {()}
        while sets := _extended(harmless, slips):
            if (tried := tried + len(sets)) > 3 * MOST_FAILURES:
                raise TooManyFailuresError
            counts = np.tile(ranks.astype(float), (len(sets), 1))
            for row, members in zip(counts, sets, strict=True):
                for member in members:
                    row[list(slips[member].cells)] = slips[member].ranks
            decided = hard_decision(alphabet, counts.T.reshape(*levels.shape, -1), halfway)
            harmless = set()
            for members, symbol in zip(sets, decided.tolist(), strict=True):
                if symbol == sent:
                    harmless.add(members)
                else:
                    yield sent, symbol, [slips[member] for member in members]


def _extended(harmless: set[tuple[int, ...]], slips: list[_Slip]) -> list[tuple[int, ...]]:
    """Return the sets with one more slip, in other cells, whose subsets are all harmless."""
    larger = (
        (*members, new)
        for members in sorted(harmless)
        for new in range(members[-1] + 1 if members else 0, len(slips))
        if not members or slips[new].cells != slips[members[-1]].cells
    )
    return [each for each in larger if harmless.issuperset(combinations(each, len(each) - 1))]


def _crossings(alphabet: Alphabet, ranks: Integers) -> Iterator[_Slip]:
    """Yield each way for one cell to get another rank among the thresholds."""
    cells, levels = np.eye(alphabet.cells), np.eye(alphabet.thresholds)
    for cell, own in enumerate(ranks.tolist()):
        for rank in range(alphabet.thresholds + 1):
            if rank > own:
                yield _Slip((cell,), (rank,), cells[cell], levels[rank - 1])
            elif rank < own:
                yield _Slip((cell,), (rank,), -cells[cell], -levels[rank])


def _swaps(alphabet: Alphabet, ranks: Integers) -> Iterator[_Slip]:
    """Yield each way for an empty cell to outcount the full one in a symbol of the modulation."""
    _, types, slots = alphabet.modulation.shape
    cells = np.eye(alphabet.cells)
    parts = np.arange(alphabet.cells).reshape(types, -1, slots).swapaxes(0, 1)
    for part in parts.reshape(len(parts), -1):
        full = part[ranks[part].argmax()]
        for other in part[part != full]:
            seen = tuple((part == other).astype(int).tolist())
            yield _Slip(tuple(part.tolist()), seen, cells[other] - cells[full], np.zeros(0))
