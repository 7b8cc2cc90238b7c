"""The paper's protocols: decode and forward, with a threshold that rises with known echoes."""

from typing import ClassVar

from numpy.typing import ArrayLike

from netsim.common.arrays import Bits
from netsim.signalling.base import Strategy
from netsim.signalling.knowledge import Knowledge, Relation


class Adaptive(Strategy):
    """ξ plus the count expected from the senders in `cancels`, given this node's decisions.

    "self" gives the self-interference term and "children" the backward ISI term.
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
