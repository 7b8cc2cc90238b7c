"""One node, with every setting resolved."""

from dataclasses import dataclass

from netsim.scenario.keys import Vector
from netsim.strategies import registry
from netsim.strategies.base import Strategy
from netsim.strategies.knowledge import Branch, Fusion


@dataclass(frozen=True)
class Node:
    name: str
    site: int  # its row in the network's `Sites`
    depth: int
    source: str  # whose bits it carries
    parents: tuple[str, ...]
    children: tuple[str, ...]
    branches: tuple[Branch, ...]
    position: Vector
    radius: float
    clock_offset: float
    emits: str | None
    molecules: int
    strategy: type[Strategy]
    threshold: float | str | None  # a number, the rule that will choose it, or None if unused
    gain: float | None
    fusion: Fusion
    weights: tuple[float, ...] | str

    @property
    def role(self) -> str:
        return "source" if not self.parents else "relay" if self.children else "destination"

    @property
    def amplifies(self) -> bool:
        return self.strategy.amplifies and self.role == "relay"

    @property
    def is_weighted(self) -> bool:
        """Whether its counts are other than plain sums of samples."""
        return self.weights != "equal" and set(self.weights) != {1.0}

    @property
    def is_open(self) -> bool:
        """Whether its threshold or gain is still to be chosen."""
        return isinstance(self.threshold, str) or (self.amplifies and self.gain is None)

    @property
    def decides(self) -> bool:
        return bool(self.parents) and not self.amplifies

    def unused(self) -> dict[str, str]:
        """The per-node keys that can have no effect here, each with the reason."""
        reasons = {}
        if registry.is_built_in(self.strategy) and not self.amplifies:
            reasons["gain"] = "only an amplifying relay has one"
        if not (self.decides and self.strategy.uses_threshold):
            reasons["threshold"] = f"{registry.label(self.strategy)} uses none there"
        if len(self.branches) < 2:
            reasons["fusion"] = "it takes several branches"
        if not self.children:
            reasons |= dict.fromkeys(("molecules", "emits"), "a destination sends nothing")
        if not self.parents:
            listening = "threshold", "fusion", "weights", "radius"
            reasons |= dict.fromkeys(listening, "a source listens to nothing")
        return reasons
