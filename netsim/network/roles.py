"""The nodes of a scenario and their roles in its streams, with every setting resolved."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, cast

from netsim.scenario import rules, scopes, timing
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.graphs.timetable import firsts
from netsim.scenario.keys import DEFAULTS, KEYS, Keys, Threshold, Vector
from netsim.scenario.scopes import Scope
from netsim.signalling import hooks, registry
from netsim.signalling.alphabet import Alphabet
from netsim.signalling.base import Strategy
from netsim.signalling.knowledge import Branch, Fusion
from netsim.signalling.symbols import SymbolStrategy

# An unused setting is reset to these values. Otherwise it would change the seed, and thereby seem
# to have an effect.
_NEUTRAL = {key: DEFAULTS[key] for key in ("gain", "fusion", "weights", "outlet", "absorption")}
_NEUTRAL |= {"threshold": None, "length": None, "release": DEFAULTS["release"]}


@dataclass(frozen=True)
class Node:
    """A device in the medium, with the settings that hold for all its streams."""

    name: str
    site: int  # its row in the channel's `Sites`
    position: Vector
    radius: float
    length: float | None  # of the segment that it counts in a duct
    release: str
    outlet: Vector
    absorption: float | str
    clock_offset: float
    offset: float  # of its slots: the clock offset, plus what its shift has beyond whole slots
    scatter: float = 0.0
    mobility: float = 0.0


@dataclass(frozen=True)
class Role:
    """What one node does in one stream, as its source, a relay or a destination."""

    name: str  # the node's, or "stream/node" if the node has several roles
    node: Node
    stream: str
    depth: int
    first: int  # the interval in which it sends bit 0, or would if it had a child
    source: str  # the role whose bits it carries
    parents: tuple[str, ...]
    children: tuple[str, ...]
    branches: tuple[Branch, ...]
    emits: str | None
    molecules: int
    strategy: type[Strategy]
    threshold: Threshold | None  # a number, the rule that will choose it, or None if unused
    gain: float | None
    fusion: Fusion
    weights: tuple[float, ...] | str
    lookahead: int
    wait: float
    shift: float  # its wait, plus the largest shift among its parents
    lead: int  # the whole slots in its shift
    options: dict[str, Any] | None = field(hash=False)
    alphabet: Alphabet = field(compare=False, repr=False)
    scopes: list[Scope] = field(compare=False, repr=False)  # its tables of keys, narrowest first

    @property
    def kind(self) -> str:
        return "source" if not self.parents else "relay" if self.children else "destination"

    @property
    def shares_node(self) -> bool:
        """Whether its node also serves other streams."""
        return self.name != self.node.name

    @property
    def amplifies(self) -> bool:
        return self.strategy.amplifies and self.kind == "relay"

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
    def in_cells(self) -> bool:
        """Whether its strategy handles symbols, and so has an axis for the types and the slots."""
        return not self.alphabet.is_on_off or issubclass(self.strategy, SymbolStrategy)

    @property
    def decides(self) -> bool:
        return bool(self.parents) and not self.amplifies

    def setting(self, key: str) -> Any:
        """Return the value with which a per-node key is run."""
        if key in _NEUTRAL and key in self.unused():
            return _NEUTRAL[key]
        return getattr(self.node if KEYS[key].of_site else self, key)

    def own(self, key: str) -> Any:
        """Return a per-node key if it is given for this node or its stream, and else None."""
        return scopes.setting(self.scopes[:-1], key)

    def dotted(self, key: str) -> str:
        """Return the dotted key that sets `key` for this role alone."""
        in_stream = f"streams.{self.stream}."
        is_narrow = self.shares_node or self.scopes[0].prefix.startswith(f"{in_stream}nodes.")
        prefix = in_stream if is_narrow and not KEYS[key].of_site else ""
        return f"{prefix}nodes.{self.node.name}.{key}"

    def unused(self) -> dict[str, str]:
        """Return the per-node keys that can have no effect on this role, each with the reason."""
        reasons = {}
        if registry.is_built_in(self.strategy) and not self.amplifies:
            reasons["gain"] = "only an amplifying relay has one"
        if not (self.decides and self.strategy.uses_threshold):
            rule = "an amplifying relay" if self.amplifies else registry.label(self.strategy)
            reasons["threshold"] = f"{rule} uses no threshold"
        elif not self.alphabet.thresholds:
            reasons["threshold"] = (
                "the largest count wins in this modulation, which uses no threshold"
            )
        if registry.is_built_in(self.strategy) and self.observes:
            reasons["weights"] = f"{registry.label(self.strategy)} weighs each sample by itself"
        if len(self.branches) < 2:
            reasons["fusion"] = "only a receiver with several branches uses it"
        if not self.children:
            sending = "molecules", "share", "emits", "outlet", "release"
            reasons |= dict.fromkeys(sending, "a destination sends nothing")
        if not self.parents:
            listening = "threshold", "fusion", "weights", "radius", "absorption", "lookahead"
            reasons |= dict.fromkeys((*listening, "wait", "length"), "a source listens to nothing")
        return reasons


def roles_of(keys: Keys, graph: Graph) -> Iterator[Role]:
    """Resolve the settings of each role in a checked graph, in order of depth and then name."""
    first = firsts(graph, graph.graph["timetable"])
    molecules, options = rules.released_molecules(keys, graph), rules.options(graph)
    tunable = "threshold", "gain", "fusion", "weights"
    for name, given in graph.nodes(data=True):
        parents = tuple(graph.predecessors(name))
        branches = (Branch(graph.nodes[parent]["emits"], first[parent]) for parent in parents)
        role = Role(
            name=name,
            node=Node(given["node"], *(given[part.name] for part in fields(Node)[1:])),
            first=first[name],
            parents=parents,
            children=tuple(graph.successors(name)),
            branches=tuple(dict.fromkeys(branches)),
            molecules=molecules.get(name, 0),
            options=options[name] or None,
            alphabet=timing.alphabet(keys),
            **{key: given[key] for key in ("stream", "depth", "source", "scopes")},
            **{
                key: given[key]
                for key in ("emits", "strategy", "lookahead", "wait", "shift", "lead")
            },
            **{key: scopes.setting(given["scopes"], key) for key in tunable},
        )
        yield replace(role, **{key: _NEUTRAL[key] for key in role.unused() if key in tunable})
