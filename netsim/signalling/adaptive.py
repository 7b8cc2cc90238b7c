"""The paper's protocols, which decode and forward with a fixed or an adaptive threshold."""

from typing import ClassVar

from numpy.typing import ArrayLike

from netsim.common.arrays import Bits
from netsim.signalling.base import Strategy
from netsim.signalling.knowledge import Knowledge, Relation


class Adaptive(Strategy):
    """A detector that adds the interference that it can predict to its threshold ξ.

    It expects the senders in `cancels` to have sent its own earlier decisions. The group "self"
    gives the paper's self-interference term, and "children" its backward ISI term.
    """

    cancels: ClassVar[tuple[Relation, ...]]

    def __init__(self, node: Knowledge) -> None:
        super().__init__(node)
        self.echo = node.expect(*self.cancels)

    def threshold(self, bit: int) -> ArrayLike:
        return self.node.threshold + self.node.pool(self.echo.decided(bit))

    def remember(self, bit: int, decisions: Bits) -> None:
        self.echo.record(bit, decisions)


class CancelBackward(Adaptive):
    cancels = ("children",)


class CancelSelf(Adaptive):
    cancels = ("self",)


class CancelBoth(Adaptive):
    cancels = ("self", "children")


class HalfDuplex(Strategy):
    duplex = "half"


class HalfDuplexCancelBackward(CancelBackward):
    duplex = "half"


PAPER_PROTOCOLS: dict[str, type[Strategy]] = {
    "FD": Strategy,
    "FD-A": CancelBackward,
    "FD-A-BI": CancelBackward,
    "FD-A-SI": CancelSelf,
    "FD-A-BI-SI": CancelBoth,
    "HD": HalfDuplex,
    "HD-A-BI": HalfDuplexCancelBackward,
}
