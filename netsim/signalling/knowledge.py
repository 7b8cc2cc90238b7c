"""What a node can know: its settings, the geometry, and its own decisions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats
from netsim.physics.convolution import Kernels, running_sum

Fusion: TypeAlias = Literal["sum", "or", "and", "majority"]
Relation: TypeAlias = Literal["self", "parents", "children", "stream", "others"]


class Branch(NamedTuple):
    """The parents of a node that send the same molecule type in the same intervals."""

    molecule_type: str
    depth: int  # the interval in which they send bit 0: their depth, if nothing delays them


class OwnReleases(NamedTuple):
    """A node's releases in another stream, and its own response to them in this stream."""

    responses: Floats  # per molecule, in the layout that `Expectation` takes
    molecules: Floats  # (L, trials): filled in as they are released


class Expectation:
    """The mean count that some senders add on each branch of a node, if all clocks agree.

    Get one from `Knowledge.expect`. Results have one row per branch, and are weighted as the
    counts are. With `by_sample` they are not weighted, and have the samples as their second axis.
    """

    def __init__(
        self, responses: Floats, trials: int, lookahead: int = 0, own: Sequence[OwnReleases] = ()
    ) -> None:
        """Prepare the running sums over a node's decisions.

        `responses[b, L - 1 + i - k]` is what a 1 in bit k adds to branch b's count for bit i.
        """
        self._responses, self._own = responses, own
        self._shape = (*responses.shape[:-1], trials)
        self._bits = (responses.shape[-1] + 1) // 2
        self._lookahead = lookahead
        self._now = 0
        self._decided = None

        # The table has a block of rows for each value of `ahead`. Its column for lag 0 is cleared,
        # because the bit being decided is not among the earlier ones.
        tail = np.pad(responses.reshape(-1, 2 * self._bits - 1), ((0, 0), (0, lookahead)))
        blocks = [tail[:, self._bits - 1 + a :][:, : self._bits] for a in range(lookahead + 1)]
        table = np.vstack(blocks)
        table[:, 0] = 0
        rows = np.arange(len(table))
        self._rows = rows.reshape(lookahead + 1, len(tail))
        if table.any():
            kernels = Kernels(table, np.zeros_like(rows), rows[:, None])
            self._decided = running_sum(kernels, self._bits, self._bits, trials)

    @property
    def current(self) -> Floats:
        """The count that a 1 adds to its own bit, with the shape (branches, 1)."""
        return self.after(0)

    def after(self, bits: int) -> Floats:
        """Return the count that a 1 adds so many bits later, with the shape (branches, 1).

        A negative number of bits gives what it adds to the count of an earlier bit.
        """
        if abs(bits) >= self._bits:
            return np.zeros((*self._shape[:-1], 1))
        return self._responses[..., self._bits - 1 + bits, None]

    def earlier(self, bit: int) -> Floats:
        """Return what all earlier bits add to the count of `bit` if they are 1s, (branches, 1)."""
        return self._earlier[..., bit, None]

    def later(self, bit: int) -> Floats:
        """Return what all later bits add to the count of `bit` if they are 1s, (branches, 1).

        A later bit is heard if a sender upstream has already released it.
        """
        return self._later[..., self._bits - 1 - bit, None]

    def decided(self, bit: int, ahead: int = 0) -> Floats:
        """Return the count expected from the bits before `bit`, as they were given to `record`.

        The result has the shape (branches, trials). It is their share in the count of `bit +
        ahead`, where `ahead` is at most the node's lookahead.
        """
        self._move_to(bit)
        if not 0 <= ahead <= min(self._lookahead, self._bits - 1 - bit):
            raise ValueError(f"bit {bit} + {ahead} is past the node's lookahead or the last bit")
        if self._decided is None:
            total = np.zeros(self._shape)
        else:
            total = self._decided.at(bit, self._rows[ahead]).reshape(self._shape)
        for responses, molecules in self._own:
            by_release = responses[..., bit + ahead :][..., self._bits - 1 :: -1]
            total += np.tensordot(by_release, molecules, 1)
        return total

    def record(self, bit: int, decisions: NDArray[Any]) -> None:
        """Assume that the senders send `decisions`, of shape (trials,), for `bit`.

        Call this once for each bit, in order.
        """
        self._move_to(bit)
        if self._decided is not None:
            self._decided.add(bit, 0, np.asarray(decisions))

    def _move_to(self, bit: int) -> None:
        if not self._now <= bit < self._bits:
            raise ValueError(f"bits go in order, from {self._now} to {self._bits - 1}; not {bit}")
        self._now = bit

    @cached_property
    def _earlier(self) -> Floats:
        return _running_sums(self._responses[..., self._bits :])

    @cached_property
    def _later(self) -> Floats:
        return _running_sums(self._responses[..., : self._bits - 1][..., ::-1])


@dataclass(frozen=True)
class Knowledge:
    """All that a strategy knows, which excludes true bits, clock offsets and other nodes' state.

    Attributes
    ----------
    name, stream : str
        The node, and the stream that this strategy serves.
    trials, bits, lookahead : int
        The size of this batch, the length of a message, and the bits heard before one is
        decided.
    p1, threshold, molecules, gain, fusion
        These are the node's settings. A threshold or gain that it lacks is NaN.
    branches : tuple
        There is a `(molecule_type, depth)` for each row of the node's counts.
    weights, noise : ndarray
        The weight of each sample, with the shape (branches, samples), and the mean background in
        a count, with the shape (branches, 1).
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
    threshold: float  # ξ; NaN if the strategy has `uses_threshold = False`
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
            streams.
        """
        is_own = "self" in senders or "stream" in senders
        own = self._elsewhere(by_sample) if is_own and self._elsewhere else []
        return Expectation(self._responses(senders, by_sample), self.trials, self.lookahead, own)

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


def _running_sums(values: Floats) -> Floats:
    """Return the sums of the first 0, 1, 2, … entries along the last axis."""
    return np.insert(values.cumsum(axis=-1), 0, 0.0, axis=-1)
