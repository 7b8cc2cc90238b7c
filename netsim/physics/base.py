"""The interface that every kind of channel implements. All values are in SI units."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers

Index = int | Integers  # into the rows of `Sites`


@dataclass(frozen=True)
class Medium:
    """A medium says how the molecules of one type diffuse, degrade and drift."""

    diffusion: float
    degradation: float = 0.0
    flow: tuple[float, float, float] = (0.0, 0.0, 0.0)


class Sites(NamedTuple):
    """These arrays give the geometry of the nodes, with one row for each node."""

    position: Floats  # (nodes, 3)
    radius: Floats
    outlet: Floats  # (nodes, 3): where each node releases its molecules
    names: tuple[str, ...]


@dataclass(frozen=True)
class Physics(ABC):
    """A channel's physics says what one released molecule adds to a receiver's samples.

    The arguments `receiver`, `sender` and `time` of its methods broadcast against each other.
    """

    sites: Sites
    medium: Medium

    @abstractmethod
    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        """Return the mean count per molecule in a sample taken `time` after the release.

        It is 0 if `time` is not positive. `spacing` is the time since the previous sample.
        """

    @abstractmethod
    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        """Return the exact variance, per molecule, of a weighted sum of samples.

        Sample m = 1, 2, … is taken `start + m * spacing` after the release.
        """

    def features(self, receiver: Integers, sender: Integers) -> list[Floats]:
        """Return features of each pair, such that pairs with equal features respond alike."""
        return [receiver.astype(float), sender.astype(float)]

    @abstractmethod
    def peak_time(self, receiver: int, sender: int) -> float:
        """Return the time after a release at which the response is highest."""

    def apart(self, receiver: Index, sender: Index) -> Floats:
        """Return the vector from the sender's outlet to the receiver's centre, on the last axis."""
        return np.asarray(self.sites.position[receiver] - self.sites.outlet[sender])

    def exact(self) -> Self:
        """Return this channel without any approximation of its means."""
        return self

    def _peak_near(self, rough: float, receiver: int, sender: int) -> float:
        """Find the time of the peak, which must lie between `rough` / 100 and 2 × `rough`."""
        times = rough * 2 ** (np.arange(-270, 41) / 40)
        return float(times[self.sample(receiver, sender, times, times[0] / 10).argmax()])
