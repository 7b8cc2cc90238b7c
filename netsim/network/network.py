"""The nodes of a scenario, with every setting resolved, and their schedule."""

import copy
import dataclasses
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NamedTuple, Self, TypeVar

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from netsim.arrays import Floats
from netsim.errors import InputError, listed
from netsim.network.node import Node
from netsim.physics import Medium, Physics, Sites
from netsim.physics.passive import Passive
from netsim.scenario import rules
from netsim.scenario.dag import checked_dag
from netsim.scenario.keys import KEYS, Settings
from netsim.scenario.scenario import Scenario
from netsim.strategies.knowledge import Branch

T = TypeVar("T")
_NEUTRAL: dict[str, Any] = {"threshold": None, "gain": None, "fusion": "sum", "weights": "equal"}


class Listener(NamedTuple):
    """A node counting one molecule type."""

    node: str
    molecule_type: str


class Sampling(NamedTuple):
    """The listeners whose interval ends at one instant."""

    interval: int
    clock_offset: float
    listeners: tuple[Listener, ...]


class Network:
    """A checked scenario, ready to run. Nodes are in order of depth and then name."""

    def __init__(self, scenario: Scenario, fixed: Mapping[str, Any]) -> None:
        """`fixed` has the keys that the engine sets, whatever the scenario says."""
        if scenario.sweep:
            raise InputError(
                f"this scenario sweeps {listed(scenario.sweep)}; run it with netsim.sweep, or "
                "take one of its points()"
            )
        self.given = scenario
        # As it is run.
        spacing = {"sample_spacing": rules.sample_spacing(scenario)}
        self.scenario = scenario.model_copy(update={**fixed, **spacing})
        self.graph = graph = checked_dag(scenario)
        self.bit_interval = rules.bit_interval(scenario)
        self.step: int = graph.graph["step"]
        types = rules.emitted_types(scenario, graph)
        molecules = rules.released_molecules(scenario, graph)
        self.nodes = {
            name: self._node(name, site, types, molecules) for site, name in enumerate(graph)
        }
        self.media = {name: self._medium(name) for name in types.values()}
        self._deepest = max(node.depth for node in self)
        self._cache: dict[Hashable, Any] = {}

    def __iter__(self) -> Iterator[Node]:
        return iter(self.nodes.values())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cache": {}}

    @property
    def bits(self) -> int:
        return self.scenario.bits

    @property
    def spacing(self) -> float:
        """Between samples."""
        return float(self.scenario.sample_spacing)

    @property
    def intervals(self) -> int:
        """In one transmission."""
        return self.sending(self._deepest - 1)[-1] + 1

    @property
    def is_open(self) -> bool:
        """Whether a threshold or gain is still to be chosen."""
        return any(node.is_open for node in self)

    @property
    def receivers(self) -> list[Node]:
        return [node for node in self if node.parents]

    @property
    def destinations(self) -> list[Node]:
        return [node for node in self if not node.children]

    def senders(self, molecule_type: str) -> list[Node]:
        return [node for node in self if node.emits == molecule_type]

    def listeners(self, molecule_type: str) -> list[Node]:
        children = {child for sender in self.senders(molecule_type) for child in sender.children}
        return [node for node in self if node.name in children]

    def physics(self, molecule_type: str) -> Physics:
        def build() -> Physics:
            sites = Sites(np.array([n.position for n in self]), np.array([n.radius for n in self]))
            return Passive(sites, self.media[molecule_type], self.scenario.observation == "uniform")

        return self.cached(("physics", molecule_type), build)

    def relatives(self, node: Node) -> tuple[set[str], set[str]]:
        """The names upstream and downstream of a node."""
        return nx.ancestors(self.graph, node.name), nx.descendants(self.graph, node.name)

    def setting(self, node: Node, key: str) -> Any:
        """A per-node key, as it is run."""
        if hasattr(node, key):
            return getattr(node, key)
        return rules.setting(self.scenario, node.name, key)

    def overridden(self) -> dict[str, Any]:
        """The network-wide keys that reach no node, each with its users' own value if common."""
        keys = [name for name in Settings.model_fields if KEYS[name].per == "node"]
        unused = {node.name: node.unused() for node in self}
        users = {key: [node for node in self if key not in unused[node.name]] for key in keys}
        users |= {"protocol": self.receivers, "gain": [node for node in self if node.amplifies]}
        found = {}
        for key, nodes in users.items():
            own = {getattr(self.scenario.nodes.get(node.name), key, None) for node in nodes}
            if own and None not in own:
                found[key] = own.pop() if len(own) == 1 else None
        return found

    def sending(self, depth: int) -> range:
        """The intervals in which a node of this depth sends bits 0, 1, …"""
        return range(depth, depth + self.step * self.bits, self.step)

    def start(self, node: Node, interval: ArrayLike) -> Floats:
        """When an interval starts by a node's clock, in seconds."""
        return np.asarray(np.multiply(interval, self.bit_interval) + node.clock_offset)

    def deciding(self, node: Node) -> range:
        """The intervals at whose ends a receiver decides bits 0, 1, …"""
        return self.sending(node.depth - 1)

    def agenda(self) -> Iterator[Sampling]:
        """Every count of one transmission, in order of time."""
        groups: dict[float, list[tuple[Listener, range]]] = defaultdict(list)
        for node in sorted(self.receivers, key=lambda node: node.clock_offset):
            types = [branch.molecule_type for branch in node.branches]
            for branch in sorted(node.branches, key=lambda b: types.index(b.molecule_type)):
                listener = Listener(node.name, branch.molecule_type)
                groups[node.clock_offset].append((listener, self.sending(branch.depth)))
        for interval in range(self.intervals):
            for offset, group in groups.items():
                # Branches of one type share a count in the intervals that they have in common.
                if due := {listener: None for listener, span in group if interval in span}:
                    yield Sampling(interval, offset, tuple(due))

    def tuned(self, key: str, values: Mapping[str, float]) -> Self:
        """A copy in which some nodes have another `threshold` or `gain`. It shares the cache."""
        twin = copy.copy(self)
        twin._cache = self._cache
        twin.nodes = dict(self.nodes)
        for name, value in values.items():
            change: dict[str, Any] = {key: float(value)}
            twin.nodes[name] = dataclasses.replace(self.nodes[name], **change)
        return twin

    def varied(self, **keys: Any) -> Self:
        """A copy with other traffic or sampling, on the same nodes and physics."""
        twin = copy.copy(self)
        twin.scenario = self.scenario.model_copy(update=keys)
        twin._cache = {("physics", name): self.physics(name) for name in self.media}
        return twin

    def unscripted(self) -> Self:
        """With random bits in place of a fixed message, which no receiver could be tuned to."""
        return self if self.scenario.message is None else self.varied(message=None)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Work on the geometry, done once for all batches. It must not depend on tuning."""
        if key not in self._cache:
            self._cache[key] = compute()
        value: T = self._cache[key]
        return value

    def _node(self, name: str, site: int, types: dict[str, str], molecules: dict[str, int]) -> Node:
        known = self.graph.nodes
        parents = tuple(self.graph.predecessors(name))
        settings = ("clock_offset", "threshold", "gain", "fusion", "weights")
        node = Node(
            name=name,
            site=site,
            parents=parents,
            children=tuple(self.graph.successors(name)),
            branches=tuple(dict.fromkeys(Branch(types[p], known[p]["depth"]) for p in parents)),
            emits=types.get(name),
            molecules=molecules.get(name, 0),
            **known[name],
            **{key: rules.setting(self.scenario, name, key) for key in settings},
        )
        # A setting without effect is dropped, or it would change the seed and seem to have one.
        return dataclasses.replace(node, **{k: _NEUTRAL[k] for k in node.unused() if k in _NEUTRAL})

    def _medium(self, molecule_type: str) -> Medium:
        keys = "diffusion", "degradation"
        own = {key: rules.type_setting(self.scenario, molecule_type, key) for key in keys}
        return Medium(**own, flow=self.scenario.flow)
