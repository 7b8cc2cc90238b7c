"""What a node can know: its settings, the geometry, and its own decisions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from netsim.common.arrays import Floats
from netsim.signalling.alphabet import ON_OFF, Alphabet
from netsim.signalling.expectation import Expectation, OwnReleases
from netsim.signalling.symbol_expectation import SymbolExpectation

Fusion: TypeAlias = Literal["sum", "or", "and", "majority"]
Relation: TypeAlias = Literal["self", "parents", "children", "stream", "others"]


class Branch(NamedTuple):
    """The parents of a node that send the same molecule type in the same intervals."""

    molecule_type: str
    depth: int  # the interval in which they send bit 0: their depth, if nothing delays them


@dataclass(frozen=True)
class Knowledge:
    """All that a strategy knows, which excludes true bits, clock offsets and other nodes' state.

    Attributes
    ----------
    name, stream : str
        The node, and the stream that this strategy serves.
    trials, bits, lookahead : int
        The size of this batch, the number of symbols in a message, and the symbols heard before
        one is decided. Under on/off keying, a symbol is a bit.
    p1, threshold, molecules, gain, fusion
        These are the node's settings. A threshold or gain that it lacks is NaN.
    branches : tuple
        There is a `(molecule_type, depth)` for each row of the node's counts.
    weights, noise : ndarray
        The weight of each sample, with the shape (branches, samples), and the mean background in
        a count, with the shape (branches, 1).
    table, priors : ndarray
        The level that each symbol releases, with the shape (symbols, types, slots), and the
        probability of each symbol.
    rng : numpy.random.Generator
        The node's own generator, which is seeded from the scenario.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> class Curious(netsim.Strategy):
    ...     def threshold(self, bit):
    ...         print(self.node.name, self.node.expect("parents").current.round(1))
    ...         return 8
    >>> _ = netsim.simulate(link, protocol=Curious, threshold=1, bits=1, trials=1)
    D [[15.6]]
    """

    name: str
    trials: int  # the size of this batch
    bits: int
    p1: float
    threshold: float | Any  # ξ, or a tuple if there are more than two levels; NaN if none is used
    molecules: int  # for a 1; 0 at a destination
    gain: float  # NaN if there is none
    fusion: Fusion
    branches: tuple[Branch, ...]
    weights: Floats  # (branches, samples)
    noise: Floats  # (branches, 1): the mean background in a count
    rng: np.random.Generator  # this node's own, seeded from the scenario
    _responses: Callable[..., Floats] = field(repr=False)
    stream: str = ""
    lookahead: int = 0  # bits that it has observed beyond the one that it decides
    _elsewhere: Callable[[bool], list[OwnReleases]] | None = field(default=None, repr=False)
    _alphabet: Alphabet = field(default=ON_OFF, repr=False)
    _in_cells: bool = field(default=False, repr=False)  # whether the strategy handles symbols

    @property
    def table(self) -> Floats:
        return self._alphabet.levels

    @property
    def priors(self) -> Floats:
        return self._alphabet.priors(self.p1)

    def expect(self, *senders: Relation, by_sample: bool = False) -> Expectation:
        """Return the counts to expect from some groups of senders.

        On each branch, only the senders of that branch's molecule type contribute.

        Parameters
        ----------
        *senders : {"self", "parents", "children", "stream", "others"}
            "stream" is every sender of this node's bits, itself included, and "others" the
            other nodes in other streams.
        by_sample : bool
            Whether to give each sample, as a second axis, in place of their weighted sum.

        Returns
        -------
        Expectation
            With "self" or "stream", its `decided` includes what this node sends in other
            streams. For a `SymbolStrategy`, each count has become the cells of a symbol.
        """
        is_own = "self" in senders or "stream" in senders
        own = self._elsewhere(by_sample) if is_own and self._elsewhere else []
        responses, alphabet = self._responses(senders, by_sample), self._alphabet
        if not self._in_cells:
            return Expectation(responses, self.trials, self.lookahead, own)
        if alphabet.is_on_off:  # Its responses have no axes for the one cell.
            responses = responses[:, None, None]
            own = [OwnReleases(heard[:, None, None], sent) for heard, sent in own]
        return SymbolExpectation(responses, self.trials, self.lookahead, own, alphabet, self.p1)

    def pool(self, per_branch: Floats) -> Floats:
        """Add the rows of all branches into one under `sum` fusion, and otherwise keep them."""
        if self.fusion == "sum" and len(per_branch) > 1:
            return np.asarray(per_branch.sum(axis=0, keepdims=True))
        return per_branch

    @property
    def quorum(self) -> int:
        """The number of pooled counts that must reach their threshold to decide a 1."""
        voters = len(self.branches)
        return {"sum": 1, "or": 1, "and": voters, "majority": voters // 2 + 1}[self.fusion]
