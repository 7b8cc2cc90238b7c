"""The interface through which a node detects bits and releases molecules."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Bits, Floats
from netsim.signalling.knowledge import Knowledge


class Strategy:
    """The rule that one node follows in one batch of trials. The base class is the protocol FD.

    For each bit in turn a receiver calls `threshold`, `decide` and `remember`, and a relay then
    calls `forward`. A source calls only `send`. Override any of them, and keep state on `self`.
    If you define `observe(bit, samples)`, it is called first, with the bit's samples in an array of
    shape (branches, samples, trials). Further keyword arguments of your `__init__` come from the
    scenario's `options`.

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
    # A rule that has no threshold ξ sets this to False, which skips the search for the best one.
    uses_threshold: ClassVar[bool] = True
    # This is True if a relay forwards its count times `node.gain`. Its decisions are then ignored.
    amplifies: ClassVar[bool] = False
    # This applies where the scenario gives no `lookahead`.
    default_lookahead: ClassVar[int] = 0

    def __init__(self, node: Knowledge) -> None:
        self.node = node

    def threshold(self, bit: int) -> ArrayLike:
        """Return the lowest count at which `bit` is decided as a 1.

        This is a number or an array of shape (trials,). If the branches vote, it may also have the
        shape (branches, trials).
        """
        return self.node.threshold

    def decide(self, bit: int, counts: Floats, threshold: Floats) -> ArrayLike:
        """Return whether `bit` is a 1 in each trial, given counts of shape (branches, trials)."""
        votes = self.node.pool(counts) >= threshold
        return np.asarray(votes[0] if len(votes) == 1 else votes.sum(axis=0) >= self.node.quorum)

    def remember(self, bit: int, decisions: Bits) -> None:
        """Take note of this node's decisions on `bit`, which have the shape (trials,)."""

    def forward(self, bit: int, counts: Floats, decisions: Bits) -> ArrayLike:
        """Return the number of molecules that a relay releases for `bit` in each trial."""
        return self.send(bit, decisions)

    def send(self, bit: int, values: Bits) -> ArrayLike:
        """Return the molecules to release for each trial's bit value, by default on/off keyed."""
        return values * self.node.molecules
