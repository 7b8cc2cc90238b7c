"""What a node can know: its settings, the geometry, and its own decisions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netsim.arrays import Floats
from netsim.convolution import Kernels, running_sum

Fusion: TypeAlias = Literal["sum", "or", "and", "majority"]
Relation: TypeAlias = Literal["self", "parents", "children", "stream", "others"]


class Branch(NamedTuple):
    """One way in which a bit reaches a node: its parents of one molecule type and depth."""

    molecule_type: str
    depth: int


class Expectation:
    """The count that a node expects on each branch from some senders, were they on schedule.

    Get one from `Knowledge.expect`. Results have one row per branch, and are weighted as the
    counts are.
    """

    def __init__(self, responses: Floats, trials: int) -> None:
        """`responses[b, L - 1 + i - k]` is what a 1 in bit k adds to branch b's count for bit i."""
        self._responses = responses
        self._trials = trials
        self._bits = (responses.shape[1] + 1) // 2
        self._branches = np.arange(len(responses))
        tail = responses[:, self._bits - 1 :].copy()
        tail[:, 0] = 0  # the bit being decided is not among the earlier ones
        kernels = Kernels(tail, np.zeros_like(self._branches), self._branches[:, None])
        self._now = 0
        self._decided = None
        if tail.any():
            self._decided = running_sum(kernels, self._bits, self._bits, trials)

    @property
    def current(self) -> Floats:
        """(branches, 1): from a 1 in the bit that is being decided."""
        return self._responses[:, self._bits - 1, None]

    def earlier(self, bit: int) -> Floats:
        """(branches, 1): from the bits before `bit`, were all of them 1."""
        return self._earlier[:, bit, None]

    def later(self, bit: int) -> Floats:
        """(branches, 1): from the bits after `bit` that are already out, were all of them 1."""
        return self._later[:, self._bits - 1 - bit, None]

    def decided(self, bit: int) -> Floats:
        """(branches, trials): from the bits before `bit`, as given to `record`."""
        self._move_to(bit)
        if self._decided is None:
            return np.zeros((len(self._branches), self._trials))
        return self._decided.at(bit, self._branches)

    def record(self, bit: int, decisions: NDArray[Any]) -> None:
        """Take `decisions`, (trials,), as what the senders send for `bit`. Once a bit, in order."""
        self._move_to(bit)
        if self._decided is not None:
            self._decided.add(bit, 0, np.asarray(decisions))

    def _move_to(self, bit: int) -> None:
        if not self._now <= bit < self._bits:
            raise ValueError(f"bits go in order, from {self._now} to {self._bits - 1}; not {bit}")
        self._now = bit

    @cached_property
    def _earlier(self) -> Floats:
        return _running_sums(self._responses[:, self._bits :])

    @cached_property
    def _later(self) -> Floats:
        return _running_sums(self._responses[:, : self._bits - 1][:, ::-1])


@dataclass(frozen=True)
class Knowledge:
    """All that a strategy is told. It has no true bits, clock offsets or other nodes' state."""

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
    _responses: Callable[[tuple[Relation, ...]], Floats] = field(repr=False)

    def expect(self, *senders: Relation) -> Expectation:
        """What to expect from a group of senders, of those that emit each branch's type.

        "self", "parents" and "children" are as in the graph; "stream" is every sender that
        carries this node's bits, itself included; "others" is all the rest.
        """
        return Expectation(self._responses(senders), self.trials)

    def pool(self, per_branch: Floats) -> Floats:
        """Values per branch, as they are compared: added into one row under `sum` fusion."""
        if self.fusion == "sum" and len(per_branch) > 1:
            return np.asarray(per_branch.sum(axis=0, keepdims=True))
        return per_branch

    @property
    def quorum(self) -> int:
        """How many of the pooled counts must reach their threshold for a 1."""
        voters = len(self.branches)
        return {"sum": 1, "or": 1, "and": voters, "majority": voters // 2 + 1}[self.fusion]


def _running_sums(values: Floats) -> Floats:
    """Sums of the first 0, 1, 2, … columns."""
    return np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
