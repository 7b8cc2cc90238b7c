"""Passive spheres in open space, which is the paper's channel."""

from typing import ClassVar

from netsim.physics import Medium, Physics
from netsim.physics.passive import Passive
from netsim.scenario.channels.base import Channel, Law
from netsim.scenario.keys import Keys


class PassiveSpheres(Channel):
    description = "passive receivers"
    law = Law.CORRELATED
    motion: ClassVar[str | None] = "free"
    ignored: ClassVar = {**Channel.ignored, "absorption": 'receiver is "passive"'}

    @staticmethod
    def is_chosen(keys: Keys) -> bool:
        return keys.receiver == "passive"

    def solved(self, molecule_type: str, medium: Medium) -> Physics:
        return Passive(self.sites, medium, uniform=self.keys.observation == "uniform")
