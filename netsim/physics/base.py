"""The interface that every kind of channel has. All values are in SI."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers

Index = int | Integers  # into the rows of `Sites`


@dataclass(frozen=True)
class Medium:
    """How one molecule type moves and decays."""

    diffusion: float
    degradation: float = 0.0
    flow: tuple[float, float, float] = (0.0, 0.0, 0.0)


class Sites(NamedTuple):
    """Where the nodes are, a row for each."""

    position: Floats  # (nodes, 3)
    radius: Floats
    outlet: Floats  # (nodes, 3): where each releases
    names: tuple[str, ...]


@dataclass(frozen=True)
class Physics(ABC):
    """What one molecule of a type, released by a sender, adds to a receiver's samples.

    Wherever a method takes `receiver`, `sender` and `time`, the three broadcast.
    """

    sites: Sites
    medium: Medium

    @abstractmethod
    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        """The mean count in a sample taken `time` after the release; 0 up to the release."""

    @abstractmethod
    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        """The true variance of a weighted sum of samples, from `start` after the release on."""

    def features(self, receiver: Integers, sender: Integers) -> list[Floats]:
        """Values for each pair, such that pairs which agree in all of them respond alike."""
        return [receiver.astype(float), sender.astype(float)]

    @abstractmethod
    def peak_time(self, receiver: int, sender: int) -> float:
        """How long after a release its pulse is highest."""

    def apart(self, receiver: Index, sender: Index) -> Floats:
        """From the sender's outlet to the receiver's centre, with x, y, z on the last axis."""
        return np.asarray(self.sites.position[receiver] - self.sites.outlet[sender])

    def exact(self) -> Self:
        """This channel without any approximation of its means."""
        return self

    def _peak_near(self, rough: float, receiver: int, sender: int) -> float:
        """From a time that is at most twice too early, and at most a hundred times too late."""
        times = rough * 2 ** (np.arange(-270, 41) / 40)
        return float(times[self.sample(receiver, sender, times, times[0] / 10).argmax()])
