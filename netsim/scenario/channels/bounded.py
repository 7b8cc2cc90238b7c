"""Channels in which the medium ends at a wall that reflects: a duct, and planes."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError, listed
from netsim.physics import Medium, Physics
from netsim.physics.duct import Duct, regime
from netsim.physics.walls import Walled, Walls
from netsim.scenario.channels.base import Boundary, Channel, Law
from netsim.scenario.keys import AXES, Keys

_MOST_JOURNEYS = 6  # An account describes so many kinds of hop.
_ROUNDING = 1e-9  # relative: a point may be this far beyond the wall that it is meant to be on


class _Bounded(Channel):
    """Passive receivers in a medium with a boundary."""

    law = Law.CORRELATED
    key: ClassVar[str]  # the scenario key that gives the boundary

    def check(self) -> None:
        if self.keys.duct and self.keys.walls:
            raise InputError("duct and walls both say where the medium ends; remove one")
        if self.keys.response is not None:
            raise InputError(
                f"a response is the whole channel, boundary included; remove it or {self.key}"
            )
        if self.keys.receiver == "absorbing":
            raise InputError(
                f"absorbing receivers are solved only in open space; remove {self.key}, or use "
                'receiver = "passive"'
            )

    def _points(self) -> Iterator[tuple[str, Floats]]:
        """Yield the position of each node and the outlet of each sender, as messages name them."""
        position, _, outlet, names = self.sites
        yield from zip(names, position, strict=True)
        for name, role in self.graph.nodes(data=True):
            if self.graph.out_degree(name):
                yield f"the outlet of {role['node']}", outlet[role["site"]]


class InDuct(_Bounded):
    """A straight tube with laminar flow, in which each receiver counts a segment."""

    description = "a duct"
    key = motion = "duct"
    ignored: ClassVar = {
        **dict.fromkeys(("radius", "observation"), "a receiver counts a whole length of the duct"),
        "absorption": 'receiver is "passive"',
    }
    replaces = ("radius",)
    likely_mistake = (
        "Check that the flow runs from sender to receiver. A bare number is in SI, so write a "
        'length like "20 um"'
    )

    @staticmethod
    def is_chosen(keys: Keys) -> bool:
        return keys.duct is not None

    @property
    def radius(self) -> float:
        return cast(dict[str, float], self.keys.duct)["radius"]

    def solved(self, molecule_type: str, medium: Medium) -> Physics:
        nodes = {role["node"]: role for _, role in self.graph.nodes(data=True)}.values()
        lengths, releases = (tuple(node[key] for node in nodes) for key in ("length", "release"))
        return Duct(self.sites, medium, self.radius, lengths, releases)

    def check(self) -> None:
        super().check()
        if any(self.keys.flow[1:]):
            raise InputError(
                "the flow runs into the wall of the duct, which lies along x; set its y and z to 0"
            )
        for name, point in self._points():
            if (off_axis := math.hypot(*point[1:])) > self.radius * (1 + _ROUNDING):
                raise InputError(
                    f"{name} is outside the duct: it is {off_axis:.3g} m from the axis y = z = 0, "
                    f"and duct.radius is {self.radius:.3g} m; move it, or widen the duct"
                )

    def account(self) -> Iterator[str]:
        """Name the regime, Péclet number and travel time of the hops, once for all that agree."""
        hops: dict[str, list[str]] = {}
        for sender, receiver in self.graph.edges:
            start, end = self.graph.nodes[sender], self.graph.nodes[receiver]
            for molecule_type in self.alphabet.type_names(start["emits"]):
                journey = self._journey(molecule_type, end["site"], start["site"])
                hops.setdefault(journey, []).append(f"{start['node']} → {end['node']}")
        for journey, names in list(hops.items())[:_MOST_JOURNEYS]:
            yield f"On {listed(dict.fromkeys(names), 3)}, {journey}."
        if len(hops) > _MOST_JOURNEYS:
            yield "The other hops differ from these; `netsim response` lists their peaks."

    def _journey(self, molecule_type: str, receiver: int, sender: int) -> str:
        physics, speed = self.physics(molecule_type), self.keys.flow[0]
        ahead = float(physics.apart(receiver, sender)[0])
        name, peclet = regime(physics.medium, self.radius, ahead)
        text = f"the regime is {name}, at a Péclet number of {peclet:.3g}.\n"
        text += f"The pulse peaks after {physics.peak_time(receiver, sender):.3g} s"
        if ahead * speed > 0:
            return f"{text}, and the mean flow takes {ahead / speed:.3g} s"
        return f"{text}, against the flow" if ahead * speed else text

    @property
    def boundary(self) -> Boundary:
        sides = np.outer([math.inf, self.radius, self.radius], [-1, 1])
        roles = (role for _, role in self.graph.nodes(data=True) if role["depth"])
        return Boundary("duct", sides, True, {role["site"]: role["length"] for role in roles})


class BetweenWalls(_Bounded):
    """Passive spheres between planes, from one surface to a closed box."""

    description = "reflecting walls"
    key = motion = "walls"
    ignored: ClassVar = {**Channel.ignored, "absorption": 'receiver is "passive"'}

    @staticmethod
    def is_chosen(keys: Keys) -> bool:
        return keys.walls is not None

    @cached_property
    def walls(self) -> Walls:
        """The low and the high plane on each axis, which are infinite where there is none."""
        given = cast(dict[str, Any], self.keys.walls)
        sides = (given.get(axis, ("none", "none")) for axis in AXES)
        return tuple(
            (-math.inf if low == "none" else low, math.inf if high == "none" else high)
            for low, high in sides
        )

    def solved(self, molecule_type: str, medium: Medium) -> Physics:
        return Walled(self.sites, medium, self.keys.observation == "uniform", self.walls)

    def check(self) -> None:
        super().check()
        for axis, speed, sides in zip(AXES, self.keys.flow, self.walls, strict=True):
            if speed and np.isfinite(sides).any():
                raise InputError(
                    f"the flow runs into a wall along {axis}; set its {axis} to 0, or remove "
                    f"walls.{axis}"
                )
        for name, point in self._points():
            if wall := self._crossed(point, 0.0):
                raise InputError(f"{name} is outside the walls, beyond {wall}; move it or the wall")
        for _, role in self.graph.nodes(data=True):
            if role["depth"] and (wall := self._crossed(role["position"], role["radius"])):
                raise InputError(
                    f"the sphere of {role['node']}, of radius {role['radius']:.3g} m, reaches "
                    f"through {wall}; move it or the wall, or give it a smaller radius"
                )

    @property
    def boundary(self) -> Boundary:
        return Boundary("wall", np.array(self.walls), False, {})

    def _crossed(self, centre: Floats, radius: float) -> str | None:
        """Name a wall that a sphere, or a point, reaches beyond."""
        for axis, x, sides in zip(AXES, centre, self.walls, strict=True):
            for wall, outwards in zip(sides, (-1, 1), strict=True):
                if outwards * (x - wall) + radius > _ROUNDING * max(abs(x), radius):
                    return f"the wall at {axis} = {wall:.3g} m"
        return None

    def advice(self, sample_times: Floats) -> Iterator[str]:
        lasting = [name for name in self.senders if not self.medium(name).degradation]
        if lasting and np.isfinite(self.walls).all():
            yield (
                f"the walls form a closed box and {listed(lasting, 3)} never degrades, so the ISI "
                "never ends and the error rate depends on the number of bits; give a degradation, "
                'or open a side with "none"'
            )
