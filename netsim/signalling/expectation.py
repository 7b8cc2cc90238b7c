"""The counts that a node can expect from the bits that are sent around it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats
from netsim.physics.convolution import Kernels, running_sum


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
        self._length = (responses.shape[-1] + 1) // 2
        self._lookahead = lookahead
        self._now = 0
        self._decided = None

        table = self._past_responses(responses)
        rows = np.arange(len(table))
        self._rows = rows.reshape(lookahead + 1, -1)
        if table.any():
            kernels = Kernels(table, np.zeros_like(rows), rows[:, None])
            self._decided = running_sum(kernels, self._length, self._length, trials)

    @property
    def current(self) -> Floats:
        """The count that a 1 adds to its own bit, with the shape (branches, 1)."""
        return self.after(0)

    def after(self, bits: int) -> Floats:
        """Return the count that a 1 adds so many bits later, with the shape (branches, 1).

        A negative number of bits gives what it adds to the count of an earlier bit.
        """
        if abs(bits) >= self._length:
            return np.zeros((*self._shape[:-1], 1))
        return self._responses[..., self._length - 1 + bits, None]

    def earlier(self, bit: int) -> Floats:
        """Return what all earlier bits add to the count of `bit` if they are 1s, (branches, 1)."""
        return self._earlier[..., bit, None]

    def later(self, bit: int) -> Floats:
        """Return what all later bits add to the count of `bit` if they are 1s, (branches, 1).

        A later bit is heard if a sender upstream has already released it.
        """
        return self._later[..., self._length - 1 - bit, None]

    def decided(self, bit: int, ahead: int = 0) -> Floats:
        """Return the count expected from the bits before `bit`, as they were given to `record`.

        The result has the shape (branches, trials). It is their share in the count of `bit +
        ahead`, where `ahead` is at most the node's lookahead.
        """
        self._move_to(bit, ahead)
        if self._decided is None:
            total = np.zeros(self._shape)
        else:
            total = self._decided.at(bit, self._rows[ahead]).reshape(self._shape)
        for responses, molecules in self._own:
            by_release = responses[..., bit + ahead :][..., self._length - 1 :: -1]
            total += np.tensordot(by_release, molecules, 1)
        return total

    def record(self, bit: int, decisions: NDArray[Any]) -> None:
        """Assume that the senders send `decisions`, of shape (trials,), for `bit`.

        Call this once for each bit, in order.
        """
        self._move_to(bit)
        if self._decided is not None:
            self._decided.add(bit, 0, np.asarray(decisions))

    def _past_responses(self, responses: Floats) -> Floats:
        """Return the responses to decided bits by lag, with a block of rows for each `ahead`."""
        length, aheads = self._length, range(self._lookahead + 1)
        tail = np.pad(responses.reshape(-1, 2 * length - 1), ((0, 0), (0, self._lookahead)))
        table = np.vstack([tail[:, length - 1 + ahead :][:, :length] for ahead in aheads])
        table[:, 0] = 0  # The bit being decided is not among the earlier ones.
        return table

    def _move_to(self, bit: int, ahead: int = 0) -> None:
        if not self._now <= bit < self._length:
            raise ValueError(f"bits go in order, from {self._now} to {self._length - 1}; not {bit}")
        if not 0 <= ahead <= min(self._lookahead, self._length - 1 - bit):
            raise ValueError(f"bit {bit} + {ahead} is past the node's lookahead or the last bit")
        self._now = bit

    @cached_property
    def _earlier(self) -> Floats:
        return _running_sums(self._responses[..., self._length :])

    @cached_property
    def _later(self) -> Floats:
        return _running_sums(self._responses[..., : self._length - 1][..., ::-1])


def _running_sums(values: Floats) -> Floats:
    """Return the sums of the first 0, 1, 2, … entries along the last axis."""
    return np.insert(values.cumsum(axis=-1), 0, 0.0, axis=-1)
