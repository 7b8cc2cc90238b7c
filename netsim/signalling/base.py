"""The strategy interface."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Bits, Floats
from netsim.signalling.knowledge import Knowledge


class Strategy:
    """One node's rule for one batch of trials. As it stands, it is the protocol FD.

    For each bit in turn a receiver calls `threshold`, `decide` and `remember`, and a relay then
    calls `forward`. A source calls only `send`. Override any of them, and keep state on `self`.
    Define `observe(bit, samples)` to get each bit's samples first, (branches, samples, trials).
    Further keywords of your `__init__` come from the scenario's `options`.

    Parameters
    ----------
    node : Knowledge
        All that the node knows. It is kept as `self.node`.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> class Deaf(netsim.Strategy):
    ...     def threshold(self, bit):
    ...         return 1e9
    >>> netsim.simulate(link, protocol=Deaf, threshold=1, message="1101").summary.ber.item()
    0.75
    """

    duplex: ClassVar[Literal["full", "half"]] = "full"
    # False for a rule without ξ, which spares the search for the best one.
    uses_threshold: ClassVar[bool] = True
    # True if a relay forwards its count times `node.gain`, so that its decisions mean nothing.
    amplifies: ClassVar[bool] = False
    # The `lookahead` where the scenario gives none.
    default_lookahead: ClassVar[int] = 0

    def __init__(self, node: Knowledge) -> None:
        self.node = node

    def threshold(self, bit: int) -> ArrayLike:
        """The count that makes `bit` a 1: a number, (trials,), or in a vote (branches, trials)."""
        return self.node.threshold

    def decide(self, bit: int, counts: Floats, threshold: Floats) -> ArrayLike:
        """(trials,): true or false for `bit`, from its counts, (branches, trials)."""
        votes = self.node.pool(counts) >= threshold
        return np.asarray(votes[0] if len(votes) == 1 else votes.sum(axis=0) >= self.node.quorum)

    def remember(self, bit: int, decisions: Bits) -> None:
        """Take note of this node's decisions on `bit`, (trials,)."""

    def forward(self, bit: int, counts: Floats, decisions: Bits) -> ArrayLike:
        """(trials,): how many molecules a relay releases for `bit`."""
        return self.send(bit, decisions)

    def send(self, bit: int, values: Bits) -> ArrayLike:
        """(trials,): how many molecules stand for these values of `bit`. On/off keying."""
        return values * self.node.molecules
