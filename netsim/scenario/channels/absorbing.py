"""Spheres in open space that absorb the molecules which they count."""

import math
from typing import ClassVar

import numpy as np

from netsim.errors import InputError
from netsim.physics import Medium, Physics
from netsim.physics.absorbing import Absorbing
from netsim.physics.absorption import MAX_SPHERES
from netsim.scenario.channels.base import Channel, Law
from netsim.scenario.keys import Keys


class AbsorbingSpheres(Channel):
    description = "absorbing receivers"
    law = Law.MULTINOMIAL
    motion = "absorbed"
    ignored: ClassVar = {**Channel.ignored, "observation": "absorbing receivers are solved exactly"}
    quantity = "Molecules absorbed so far"

    @staticmethod
    def is_chosen(keys: Keys) -> bool:
        return keys.receiver == "absorbing"

    def solved(self, molecule_type: str, medium: Medium) -> Physics:
        spheres = {
            role["site"]: math.inf if role["absorption"] == "perfect" else role["absorption"]
            for role in self.listeners[molecule_type].values()
        }
        senders = dict.fromkeys(role["site"] for role in self.senders[molecule_type].values())
        return Absorbing(self.sites, medium, spheres, tuple(senders))

    def check(self) -> None:
        if self.keys.response is not None:
            raise InputError(
                "a response is the whole channel, receiver included; remove it or the key receiver"
            )
        if any(self.keys.flow):
            raise InputError(
                "absorbing receivers are not solved in a flow; remove flow, or use passive ones"
            )
        for molecule_type, senders in self.senders.items():
            spheres = dict.fromkeys(role["site"] for role in self.listeners[molecule_type].values())
            if len(spheres) > MAX_SPHERES:
                raise InputError(
                    f"{len(spheres)} receivers absorb the type {molecule_type}, past the limit of "
                    f"{MAX_SPHERES}; use more molecule types"
                )
            for sender in senders.values():
                for sphere in spheres:
                    self._check_outside(sender["site"], sphere, molecule_type)

    def _check_outside(self, sender: int, sphere: int, molecule_type: str) -> None:
        position, radius, outlet, names = self.sites
        if np.linalg.norm(outlet[sender] - position[sphere]) <= radius[sphere] * (1 + 1e-9):
            whose = "its own sphere" if sphere == sender else f"the sphere of {names[sphere]}"
            raise InputError(
                f"{names[sender]} releases {molecule_type} in or on {whose}, which absorbs that "
                "type; give it an outlet clear of the sphere, like outlet = "
                f"[{1.4 * radius[sphere]:.3g}, 0, 0], or use more molecule types"
            )
