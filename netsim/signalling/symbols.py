"""The strategy interface for tables of symbols, and the paper's protocols on it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers, Symbols
from netsim.signalling.base import Strategy
from netsim.signalling.demodulation import hard_decision
from netsim.signalling.knowledge import Knowledge, Relation


class SymbolStrategy(Strategy):
    """One node's rule under any modulation and code. As it stands, it makes a hard decision.

    Its hooks are those of `Strategy`, with symbol numbers in place of bits, and with `interference`
    in place of `threshold`. A count has become one for each cell, which is a molecule type in a
    slot, so counts have the shape (branches, types, slots, trials). That holds under OOK too.

    Parameters
    ----------
    node : Knowledge
        All that the node knows. Its `table` has the levels of each symbol, and
        `expect("parents").current` has the counts that each symbol would cause.

    Examples
    --------
    >>> import netsim
    >>> class Loudest(netsim.SymbolStrategy):
    ...     def decide(self, symbol, counts, interference):
    ...         return counts[0, 0].argmax(axis=0)
    >>> link = netsim.load("link").replace(modulation="2-PPM", threshold=None, molecules=9000)
    >>> netsim.simulate(link, protocol=Loudest, trials=10).summary.ber.item()
    0.0
    """

    def threshold(self, bit: int) -> ArrayLike:
        """Call `interference`, which is the hook to override in its place."""
        return self.interference(bit)

    def interference(self, symbol: int) -> ArrayLike:
        """Return what to take off the counts of a symbol: a number, or an array like those."""
        return 0.0

    def decide(self, symbol: int, counts: Floats, interference: Floats) -> ArrayLike:
        """Return the number of the symbol that was sent, for each trial."""
        alphabet, votes = self.node._alphabet, self.node.pool(counts - interference)
        return self._vote([hard_decision(alphabet, cells, self._thresholds) for cells in votes])

    def send(self, symbol: int, values: Symbols) -> ArrayLike:
        """Return the molecules that stand for these symbols, (types, slots, trials)."""
        levels = self.node._alphabet.by_cell
        if len(values) < levels.shape[-1]:  # Round the trials or the table, whichever is smaller.
            return self._molecules(levels.take(values, axis=-1))
        return self._molecules(levels).take(values, axis=-1)

    @cached_property
    def _thresholds(self) -> Floats:
        needed = self.node._alphabet.thresholds
        if not np.isnan(self.node.threshold).any():
            return np.reshape(self.node.threshold, (needed or 1, -1))
        if needed and not self.amplifies:  # The decisions of an amplifying relay are ignored.
            raise ValueError("a hard decision on this modulation needs uses_threshold = True")
        return np.full((needed, 1), np.inf)

    def _molecules(self, levels: Floats) -> Integers:
        return np.rint(levels * self.node.molecules).astype(np.int64)

    def _vote(self, decisions: Sequence[Integers] | Integers) -> ArrayLike:
        """Combine the decisions of the branches, of which there are several only in a vote."""
        return decisions[0] if len(decisions) == 1 else np.sum(decisions, 0) >= self.node.quorum


class SymbolAdaptive(SymbolStrategy):
    """The paper's adaptive protocols, which take the known echoes off each cell."""

    def __init__(self, node: Knowledge, cancels: tuple[Relation, ...]) -> None:
        super().__init__(node)
        self.echo = node.expect(*cancels)

    def interference(self, symbol: int) -> ArrayLike:
        return self.echo.decided(symbol)

    def remember(self, symbol: int, decisions: Symbols) -> None:
        self.echo.record(symbol, decisions)


class SymbolAmplify(SymbolStrategy):
    """Amplify and forward, in which a relay passes on the count of each cell."""

    amplifies = True

    def forward(self, symbol: int, counts: Floats, decisions: Symbols) -> ArrayLike:
        return np.asarray(np.rint(self.node.gain * counts.sum(axis=0)))
