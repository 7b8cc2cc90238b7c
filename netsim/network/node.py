"""One node in one stream, with every setting resolved."""

from dataclasses import dataclass, field
from typing import Any, cast

from netsim.scenario.keys import Vector
from netsim.strategies import hooks, registry
from netsim.strategies.base import Strategy
from netsim.strategies.knowledge import Branch, Fusion


@dataclass(frozen=True)
class Node:
    """A node that serves several streams is several of these, with one `host`."""

    name: str  # the host's, or "stream/host" if it has several
    host: str
    stream: str
    site: int  # the host's row in the network's `Sites`
    depth: int
    first: int  # the interval in which it sends bit 0, or would if it had a child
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
    outlet: Vector
    absorption: float | str
    lookahead: int
    options: dict[str, Any] | None = field(hash=False)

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
    def observes(self) -> bool:
        """Whether its strategy takes single samples."""
        return bool(self.parents) and hooks.observes(cast(Any, self.strategy))

    @property
    def decides(self) -> bool:
        return bool(self.parents) and not self.amplifies

    def unused(self) -> dict[str, str]:
        """The per-node keys that can have no effect here, each with the reason."""
        reasons = {}
        if registry.is_built_in(self.strategy) and not self.amplifies:
            reasons["gain"] = "only an amplifying relay has one"
        if not (self.decides and self.strategy.uses_threshold):
            rule = "an amplifying relay" if self.amplifies else registry.label(self.strategy)
            reasons["threshold"] = f"{rule} uses no threshold"
        if registry.is_built_in(self.strategy) and self.observes:
            reasons["weights"] = f"{registry.label(self.strategy)} weighs each sample by itself"
        if len(self.branches) < 2:
            reasons["fusion"] = "only a receiver with several branches uses it"
        if not self.children:
            reasons |= dict.fromkeys(
                ("molecules", "emits", "outlet"), "a destination sends nothing"
            )
        if not self.parents:
            listening = "threshold", "fusion", "weights", "radius", "absorption", "lookahead"
            reasons |= dict.fromkeys(listening, "a source listens to nothing")
        return reasons
