"""Which of the known limits describes a journey along a duct."""

from typing import NamedTuple

from netsim.physics.base import Medium


class Regime(NamedTuple):
    """What shapes a pulse, and the Péclet number |v| a / D."""

    name: str
    peclet: float


def regime(medium: Medium, radius: float, distance: float) -> Regime:
    """Name what shapes the pulse at `distance` along a duct.

    It is "diffusion" if that covers the distance sooner than the flow does. Otherwise it depends
    on the journey's time d / |v|, as a share of the time a² / D that mixes the cross-section:
    "Taylor dispersion" from 1 up, "pure flow" up to 0.001, and "transition" between the two.
    The names are for the reader, and one method solves all four.

    >>> regime(Medium(1e-10, flow=(1e-4, 0, 0)), radius=5e-6, distance=3e-4).name
    'Taylor dispersion'
    """
    peclet = abs(medium.flow[0]) * radius / medium.diffusion
    radii = abs(distance) / radius
    if peclet * radii <= 1:
        return Regime("diffusion", peclet)
    if radii >= peclet:
        return Regime("Taylor dispersion", peclet)
    return Regime("pure flow" if radii <= 1e-3 * peclet else "transition", peclet)
