"""A scenario resolved into its roles, its schedule and its responses."""

import copy
import dataclasses
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, Self, TypeVar

import networkx as nx
import numpy as np

from netsim.errors import InputError, listed
from netsim.network.responses import Responses
from netsim.network.roles import Node, Role, roles_of
from netsim.network.schedule import Schedule
from netsim.network.waiting import choose_waits
from netsim.scenario import rules, timing
from netsim.scenario.channels import Channel, channel_of
from netsim.scenario.graphs import shifts
from netsim.scenario.graphs.dag import checked_dag, usual_length
from netsim.scenario.scenario import Scenario, plan_of
from netsim.signalling.knowledge import Branch

T = TypeVar("T")


class Network:
    """A checked scenario, ready to run. Iterating gives its roles, by depth and then by name.

    Counts come from the responses in `world`. All that a node knows comes from those in `plan`.
    If the two differ by more than the clocks, `assumed` is the network that the nodes believe in.
    """

    def __init__(self, scenario: Scenario, fixed: Mapping[str, Any]) -> None:
        """Resolve a scenario. The keys in `fixed` are set by the engine, and override its own."""
        if scenario.sweep:
            raise InputError(
                f"this scenario sweeps {listed(scenario.sweep)}; run it with netsim.sweep, or "
                "take one of its points()"
            )
        self.given = scenario  # `self.scenario` has the values that are run.
        self.graph = checked_dag(scenario)
        self.alphabet = timing.alphabet(scenario)
        channel = channel_of(scenario.model_copy(update=fixed), self.graph)
        plan = plan_of(scenario)
        self.assumed = type(self)(plan, fixed) if plan else None
        if shifts.is_automatic(self.graph):
            self._settle_waits(channel)
            rules.check_schedule(scenario, self.graph)
        self.roles = {role.name: role for role in roles_of(scenario, self.graph)}
        self.nodes: dict[str, Node] = {role.node.name: role.node for role in self}

        resolved: dict[str, Any] = timing.resolved(scenario)._asdict()
        resolved["period"] = self.graph.graph["timetable"].period
        resolved["length"] = usual_length(scenario)
        if "observation" in channel.ignored:
            resolved["observation"] = None
        self.scenario = scenario.model_copy(update={**fixed, **channel.fixed_keys, **resolved})
        self.schedule = schedule = self._schedule()
        size = schedule.total_slots * schedule.samples
        self.channel = channel.evaluated(schedule.elapsed_times, size)
        self.media = {name: channel.medium(name) for name in channel.senders}
        self._cache: dict[Hashable, Any] = {}

    def __iter__(self) -> Iterator[Role]:
        return iter(self.roles.values())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cache": {}}

    @property
    def planned(self) -> "Network":
        """The network that the nodes believe in, on which their thresholds and gains are chosen."""
        return self.assumed or self

    @property
    def plan(self) -> Responses:
        """The responses that the nodes expect. They do not know of any clock offset."""
        return Responses(self.planned.channel, self.schedule, self.roles, knows_clocks=False)

    @property
    def world(self) -> Responses:
        """The responses that the counts really follow."""
        return Responses(self.channel, self.schedule, self.roles, plan=self.plan)

    @property
    def bits(self) -> int:
        """The information bits that count in a trial. A random message fills its last symbol."""
        return self.scenario.bits if self.scenario.message else self.length * self.alphabet.bits

    @property
    def length(self) -> int:
        """The number L of symbols in a message, which under on/off keying are its bits."""
        return self.schedule.length

    @property
    def is_open(self) -> bool:
        """Whether a threshold or gain is still to be chosen."""
        return any(role.is_open for role in self)

    @property
    def sources(self) -> list[Role]:
        return [role for role in self if not role.parents]

    @property
    def receivers(self) -> list[Role]:
        return [role for role in self if role.parents]

    @property
    def destinations(self) -> list[Role]:
        return [role for role in self if not role.children]

    def senders(self, molecule_type: str) -> list[Role]:
        """Return the roles that emit a molecule type, or the types of a family."""
        if molecule_type not in self.channel.senders:
            molecule_type = self.alphabet.type_names(molecule_type)[0]
        return [self.roles[name] for name in self.channel.senders[molecule_type]]

    def parents_on(self, role: Role, branch: Branch) -> list[Role]:
        """Return the parents of a role that make up one of its branches."""
        parents = (self.roles[name] for name in role.parents)
        return [parent for parent in parents if (parent.emits, parent.first) == branch]

    def relatives(self, role: Role) -> tuple[set[str], set[str]]:
        """Return the names of the roles upstream of a role, and of those downstream."""
        return nx.ancestors(self.graph, role.name), nx.descendants(self.graph, role.name)

    def tuned(self, key: str, values: Mapping[str, float | Sequence[float]]) -> Self:
        """Return a copy in which some roles have another `threshold` or `gain`."""
        twin = copy.copy(self)
        twin._cache = self._cache
        twin.roles = dict(self.roles)
        twin.assumed = self.assumed and self.assumed.tuned(key, values)
        for name, value in values.items():
            change: dict[str, Any] = {key: _as_setting(value)}
            twin.roles[name] = dataclasses.replace(self.roles[name], **change)
        return twin

    def varied(self, **keys: Any) -> Self:
        """Return a copy with other traffic or sampling, on the same roles and channel."""
        twin = copy.copy(self)
        twin.scenario = self.scenario.model_copy(update=keys)
        twin.schedule = twin._schedule()
        twin.assumed = self.assumed and self.assumed.varied(**keys)
        return twin

    def unscripted(self) -> Self:
        """Return this network with random bits in place of any fixed message.

        Tuning uses it, because a receiver cannot know the message in advance.
        """
        return self if self.scenario.message is None else self.varied(message=None)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a value once, and reuse it for all batches.

        Copies from `tuned` share the cache, so the value must not depend on thresholds or gains.
        """
        if key not in self._cache:
            self._cache[key] = compute()
        value: T = self._cache[key]
        return value

    def _settle_waits(self, channel: Channel) -> None:
        """Give the graph its automatic waits, which the nodes choose by their plan."""
        if plan := self.assumed:
            slot, slots = plan.schedule.slot_interval, plan.schedule.slots
            shifts.resolve(self.graph, slot, slots, lambda name: plan.roles[name].wait)
        else:
            choose_waits(channel, timing.resolved(self.given))

    def _schedule(self) -> Schedule:
        scenario, timetable = self.scenario, self.graph.graph["timetable"]
        slots, length, memory = self.alphabet.slots, timing.length(scenario), scenario.memory
        starts = (each.depth * slots + role.lead for role in self for each in role.branches)
        return Schedule(
            length=length,
            slots=slots,
            slot_interval=float(scenario.slot_interval or 0),
            period=timetable.period,
            starts=timetable.starts,
            deepest=max(branch.depth for role in self for branch in role.branches),
            samples=int(scenario.samples),
            spacing=float(scenario.sample_spacing),
            total_slots=max(starts) + (timetable.period * (length - 1) + 1) * slots,
            memory=None if memory is None else (memory + 1) * slots / self.alphabet.bits,
        )


def _as_setting(value: float | Sequence[float]) -> float | tuple[float, ...]:
    """Return one number as a float, and several thresholds as a tuple, as a scenario has them."""
    numbers = tuple(map(float, np.ravel(value)))
    return numbers if len(numbers) > 1 else numbers[0]
