"""The interface through which a kind of channel describes itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError
from netsim.physics import Medium, Physics, Sites
from netsim.scenario import scopes, timing
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import Keys


class Law(Enum):
    """The probability law that a channel's counts really follow."""

    POISSON = auto()  # Samples are independent, or nothing but their means is known.
    MULTINOMIAL = auto()  # A molecule is counted once at most.
    CORRELATED = auto()  # A molecule may be counted in many samples.


class Boundary(NamedTuple):
    """Where a medium ends, for particles to reflect at and for figures to draw."""

    name: str
    sides: Floats  # (3, 2): the lowest and the highest x, y and z, which may be infinite
    is_round: bool  # whether it is a tube along x that touches those sides
    segments: Mapping[int, float]  # by site, the length of the tube that a receiver counts


class Channel(ABC):
    """The medium and the receivers of one scenario, with a `Physics` for each molecule type."""

    description: ClassVar[str]  # as messages and headlines name it
    law: ClassVar[Law]
    # The name of the particle engine's model of motion, or None if that engine cannot be used.
    motion: ClassVar[str | None] = None
    # The keys that have no effect on this channel, each with the reason.
    ignored: ClassVar[Mapping[str, str]] = dict.fromkeys(("length", "release"), "there is no duct")
    # These scenario keys have these values, whatever the scenario says.
    fixed_keys: ClassVar[Mapping[str, Any]] = {}
    # The keys that do not apply to this channel, which result rows leave empty.
    replaces: ClassVar[tuple[str, ...]] = ("length", "release")
    # What its pulse measures, as the title of an axis.
    quantity: ClassVar[str] = "Expected count"
    # The hint that is given when the signal is almost zero.
    likely_mistake: ClassVar[str] = 'A bare number is in SI, so write a length like "250 nm"'
    depends_on_positions: ClassVar[bool] = True
    is_at_rest: ClassVar[bool] = True  # If not, each trial has a geometry of its own.

    def __init__(self, keys: Keys, graph: Graph) -> None:
        self.keys, self.graph = keys, graph
        # For each type, these are the attributes of the roles that emit it and that listen to it.
        self.senders: dict[str, dict[str, dict[str, Any]]] = {}
        self.listeners: dict[str, dict[str, dict[str, Any]]] = {}
        self.alphabet = timing.alphabet(keys)
        self.families: dict[str, str] = {}  # Each type belongs to one type of the scheme.
        for name, role in graph.nodes(data=True):
            for each in self.alphabet.type_names(role["emits"]) if role["emits"] else ():
                self.families[each] = role["emits"]
                self.senders.setdefault(each, {})[name] = role
            for parent in graph.predecessors(name):
                for each in self.alphabet.type_names(graph.nodes[parent]["emits"]):
                    self.listeners.setdefault(each, {})[name] = role
        nodes = {role["node"]: role for _, role in graph.nodes(data=True)}
        position, radius, outlet = (
            np.array([role[key] for role in nodes.values()])
            for key in ("position", "radius", "outlet")
        )
        self.sites = Sites(position, radius, position + outlet, tuple(nodes))
        self._physics: dict[str, Physics] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_physics": {}}

    @staticmethod
    @abstractmethod
    def is_chosen(keys: Keys) -> bool:
        """Tell whether a scenario's keys ask for this kind of channel."""

    @abstractmethod
    def solved(self, molecule_type: str, medium: Medium) -> Physics:
        """Return what one molecule of a type adds to each receiver's samples."""

    def check(self) -> None:  # noqa: B027
        """Raise an `InputError` if the scenario has something that this channel cannot describe."""

    def check_at_rest(self, what: str) -> None:
        """Refuse this channel on behalf of a method that needs the same means in every trial."""
        if not self.is_at_rest:
            raise InputError(
                f"{what} needs nodes that rest in their places, and does not cover "
                f'{self.description}; use engine = "poisson", or remove scatter and mobility'
            )

    def advice(self, sample_times: Floats) -> Iterable[str]:
        """Return warnings that apply to this kind of channel alone."""
        return ()

    def account(self) -> Iterable[str]:
        """Return sentences that say what shapes the pulse, for the reader of a link budget."""
        return ()

    @property
    def boundary(self) -> Boundary | None:
        """Where the medium ends, or None in open space."""
        return None

    def evaluated(self, times: Callable[..., Floats], size: int) -> Self:
        """Return this channel, prepared for the times since a release that a run will ask about.

        `times(lag)` returns about `size` such times, for a receiver whose clock is `lag` seconds
        behind the sender's. Only a channel that must be evaluated in advance calls it.
        """
        return self

    @property
    def digest(self) -> str | None:
        """The digest of the values that the user supplied, or None if formulas give them all."""
        return None

    def setting(self, molecule_type: str, key: str) -> Any:
        """Return a per-type key. A table such as A1b wins over that of its family, A1."""
        return scopes.of_type(self.keys, (molecule_type, self.families[molecule_type]), key)

    def medium(self, molecule_type: str) -> Medium:
        own = {key: self.setting(molecule_type, key) for key in ("diffusion", "degradation")}
        return Medium(**own, flow=self.keys.flow)

    def physics(self, molecule_type: str) -> Physics:
        """Return the physics of a molecule type, which is solved on first use and then kept."""
        if molecule_type not in self._physics:
            self._physics[molecule_type] = self.solved(molecule_type, self.medium(molecule_type))
        return self._physics[molecule_type]
