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
from netsim.network import channel
from netsim.network.node import Node
from netsim.physics import Medium, Physics
from netsim.scenario import rules, scopes
from netsim.scenario.dag import checked_dag
from netsim.scenario.keys import DEFAULTS, KEYS, Settings
from netsim.scenario.scenario import Scenario
from netsim.scenario.schedule import Schedule, firsts
from netsim.strategies.knowledge import Branch

T = TypeVar("T")
_NEUTRAL = {key: DEFAULTS[key] for key in ("gain", "fusion", "weights", "outlet", "absorption")}
_NEUTRAL["threshold"] = None


class Listener(NamedTuple):
    """A host counting one molecule type, for all its streams."""

    node: str  # the first of its roles that listens to this type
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
        self.given = scenario  # and `self.scenario` is as it is run
        self.graph = graph = checked_dag(scenario)
        self.schedule: Schedule = graph.graph["schedule"]
        self.step = self.schedule.period
        resolved: dict[str, Any] = {"sample_spacing": rules.sample_spacing(scenario)}
        resolved["period"] = self.step
        if scenario.receiver != "passive" or scenario.response:
            resolved["observation"] = None
        self.scenario = scenario.model_copy(update={**fixed, **resolved})
        self.bit_interval = rules.bit_interval(scenario)

        self.nodes = dict(self._nodes())
        self.media = {node.emits: self._medium(node.emits) for node in self if node.emits}
        self._last = max(branch.depth for node in self for branch in node.branches)
        self._cache: dict[Hashable, Any] = {}
        self.sites = channel.sites_of(self)
        self.curves = channel.curves_of(self)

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
        return self.sending(self._last)[-1] + 1

    @property
    def is_open(self) -> bool:
        """Whether a threshold or gain is still to be chosen."""
        return any(node.is_open for node in self)

    @property
    def absorbs(self) -> bool:
        """Whether a molecule is counted once at most, so that counts are multinomial."""
        return self.scenario.receiver == "absorbing"

    @property
    def sources(self) -> list[Node]:
        return [node for node in self if not node.parents]

    @property
    def receivers(self) -> list[Node]:
        return [node for node in self if node.parents]

    @property
    def destinations(self) -> list[Node]:
        return [node for node in self if not node.children]

    @property
    def hosts(self) -> dict[str, list[Node]]:
        """The roles that each node of the scenario has."""
        hosts = defaultdict(list)
        for node in self:
            hosts[node.host].append(node)
        return dict(hosts)

    @property
    def sample_times(self) -> Floats:
        """(M,): from the start of an interval."""
        return self.spacing * np.arange(1.0, self.scenario.samples + 1)

    def snapped(self, elapsed: Floats) -> Floats:
        """Times since a release, with 0 for a sample that comes first, however the sum rounded."""
        instant = min(rules.SAME_INSTANT * self.bit_interval, 1e-6 * self.spacing)
        return np.where(elapsed < instant, 0.0, elapsed)

    def senders(self, molecule_type: str) -> list[Node]:
        return [self.nodes[name] for name in self._members[molecule_type][0]]

    def listeners(self, molecule_type: str) -> list[Node]:
        """One role of each host that counts this type."""
        return [self.nodes[roles[0]] for roles in self._members[molecule_type][1].values()]

    def listener(self, node: Node, molecule_type: str) -> Listener:
        return Listener(self._members[molecule_type][1][node.host][0], molecule_type)

    def readers(self, listener: Listener) -> list[Node]:
        """The roles that share a listener's counts."""
        roles = self._members[listener.molecule_type][1][self.nodes[listener.node].host]
        return [self.nodes[name] for name in roles]

    def listening(self, listener: Listener) -> list[range]:
        """The intervals in which a listener counts, for each branch that reads it."""
        branches = (branch for node in self.readers(listener) for branch in node.branches)
        return [
            self.sending(b.depth) for b in branches if b.molecule_type == listener.molecule_type
        ]

    def takes_samples(self, listener: Listener) -> bool:
        """Whether no one weighted sum would serve all of a listener's readers."""
        first, *others = readers = self.readers(listener)
        differ = any(n.weights != first.weights or n.weights == "matched" for n in others)
        return differ or any(node.observes for node in readers)

    def physics(self, molecule_type: str) -> Physics:
        return self.cached(
            ("physics", molecule_type), lambda: channel.physics_of(self, molecule_type)
        )

    def relatives(self, node: Node) -> tuple[set[str], set[str]]:
        """The names upstream and downstream of a node."""
        return nx.ancestors(self.graph, node.name), nx.descendants(self.graph, node.name)

    def scopes(self, node: Node) -> list[scopes.Scope]:
        """The tables that bear on a node, narrowest first."""
        return list(self.graph.nodes[node.name]["scopes"])

    def setting(self, node: Node, key: str) -> Any:
        """A per-node key, as it is run."""
        return getattr(node, key) if hasattr(node, key) else scopes.setting(self.scopes(node), key)

    def own(self, node: Node, key: str) -> Any:
        """A per-node key, if it is given for this node or its stream."""
        return scopes.own(self.scopes(node), key)

    def dotted(self, node: Node, key: str) -> str:
        """The key that sets this for this role alone."""
        narrowest = self.scopes(node)[0].prefix
        in_stream = node.name != node.host or narrowest.startswith(f"streams.{node.stream}.nodes.")
        return (
            f"streams.{node.stream}." * (in_stream and not KEYS[key].of_site)
            + f"nodes.{node.host}.{key}"
        )

    def overridden(self) -> dict[str, Any]:
        """The network-wide keys that reach no node, each with its users' own value if common."""
        keys = [k for k in Settings.model_fields if KEYS[k].per == "node" and k != "options"]
        unused = {node.name: node.unused() for node in self}
        users = {key: [node for node in self if key not in unused[node.name]] for key in keys}
        users |= {"protocol": self.receivers, "gain": [node for node in self if node.amplifies]}
        found = {}
        for key, nodes in users.items():
            own = {self.own(node, key) for node in nodes}
            if own and None not in own:
                found[key] = own.pop() if len(own) == 1 else None
        return found

    def sending(self, first: int) -> range:
        """The intervals of bits 0, 1, …, for a sender or a branch that has bit 0 in `first`."""
        return range(first, first + self.step * self.bits, self.step)

    def start(self, node: Node, interval: ArrayLike) -> Floats:
        """When an interval starts by a node's clock, in seconds."""
        return np.asarray(np.multiply(interval, self.bit_interval) + node.clock_offset)

    def hearing(self, node: Node) -> range:
        """The intervals at whose ends a receiver has all its counts of bits 0, 1, …"""
        return self.sending(max(branch.depth for branch in node.branches))

    def agenda(self) -> Iterator[Sampling]:
        """Every count of one transmission, in order of time."""
        groups: dict[float, list[tuple[Listener, range]]] = defaultdict(list)
        for node in sorted(self.receivers, key=lambda node: node.clock_offset):
            types = [branch.molecule_type for branch in node.branches]
            for branch in sorted(node.branches, key=lambda b: types.index(b.molecule_type)):
                listener = self.listener(node, branch.molecule_type)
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
        twin._cache["members"] = self._members
        return twin

    def exact(self) -> Self:
        """Return a copy whose channels make no approximation of their means."""
        twin = self.varied()
        twin._cache |= {("physics", name): self.physics(name).exact() for name in self.media}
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

    @property
    def _members(self) -> dict[str, tuple[list[str], dict[str, list[str]]]]:
        """For each type, the roles that emit it, and by host those that listen to it."""

        def find() -> dict[str, tuple[list[str], dict[str, list[str]]]]:
            members: dict[str, Any] = {name: ([], {}) for name in self.media}
            for node in self:
                if node.emits:
                    members[node.emits][0].append(node.name)
                for heard in dict.fromkeys(branch.molecule_type for branch in node.branches):
                    members[heard][1].setdefault(node.host, []).append(node.name)
            return members

        return self.cached("members", find)

    def _nodes(self) -> Iterator[tuple[str, Node]]:
        graph, sites = self.graph, dict[str, int]()
        first = firsts(graph, self.schedule)
        molecules, options = rules.released_molecules(self.given, graph), rules.options(graph)
        for name, role in graph.nodes(data=True):
            parents = tuple(graph.predecessors(name))
            branches = (Branch(graph.nodes[parent]["emits"], first[parent]) for parent in parents)
            node = Node(
                name=name,
                site=sites.setdefault(role["host"], len(sites)),
                first=first[name],
                parents=parents,
                children=tuple(graph.successors(name)),
                branches=tuple(dict.fromkeys(branches)),
                molecules=molecules.get(name, 0),
                options=options[name] or None,
                **{key: value for key, value in role.items() if key != "scopes"},
                **{key: scopes.setting(role["scopes"], key) for key in ("clock_offset", *_NEUTRAL)},
            )
            # A setting without effect is dropped, or it would change the seed and seem to have one.
            idle = _NEUTRAL.keys() & node.unused()
            yield name, dataclasses.replace(node, **{key: _NEUTRAL[key] for key in idle})

    def _medium(self, molecule_type: str) -> Medium:
        keys = "diffusion", "degradation"
        own = {key: scopes.of_type(self.scenario, molecule_type, key) for key in keys}
        return Medium(**own, flow=self.scenario.flow)
