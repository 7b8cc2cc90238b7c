"""Where the medium ends: the tube or the walls around a network."""

from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

from netsim.common.arrays import Floats
from netsim.scenario.channels import Boundary

_LINE: dict[str, Any] = {"color": "#A67C52", "linewidth": 1.2, "linestyle": "-"}
_SEGMENT: dict[str, Any] = {"facecolor": "#A67C52", "alpha": 0.35, "linewidth": 0}
_FAR = 2  # A wall that is this many times the network's size away from it is left out.


def draw(
    ax: Any, boundary: Boundary, shown: list[int], places: Floats, size: float
) -> dict[str, dict[str, Any]]:
    """Draw a boundary on the axes `shown`, in units of `size`, and return its legend."""
    sides = boundary.sides[shown] / size
    ends = np.stack([places.min(axis=0), places.max(axis=0)], axis=1)
    extent = np.ptp(places, axis=0).max()
    is_drawn = np.isfinite(sides) if boundary.is_round else np.abs(sides - ends) <= _FAR * extent
    # On an open side, the other walls run a little past the nodes.
    box = np.where(is_drawn, sides, ends + 0.15 * extent * np.array([-1, 1]))
    if ax.name == "3d":
        (_tube if boundary.is_round else _planes)(ax, box, is_drawn)
    else:
        _lines(ax, box, is_drawn)
        for site, length in boundary.segments.items() if shown[0] == 0 else ():
            corner = places[site, 0] - length / size / 2, box[1, 0]
            ax.add_patch(Rectangle(corner, length / size, np.ptp(box[1]), zorder=0, **_SEGMENT))
    return {boundary.name: _LINE} if is_drawn.any() else {}


def _lines(ax: Any, box: Floats, is_drawn: Any) -> None:
    for axis, side in np.argwhere(is_drawn):
        ends = box.copy()
        ends[axis] = box[axis, side]
        ax.plot(*ends, zorder=0.5, **_LINE)


def _planes(ax: Any, box: Floats, is_drawn: Any) -> None:
    corners = np.array(np.meshgrid(*box, indexing="ij"))
    for axis, side in np.argwhere(is_drawn):
        face = corners.take(side, axis=axis + 1)
        ax.plot_surface(*face, color=_LINE["color"], alpha=0.08, shade=False)
        ax.plot_wireframe(*face, **_LINE | {"linewidth": 0.5})


def _tube(ax: Any, box: Floats, is_drawn: Any) -> None:
    x, turn = np.meshgrid(box[0], np.linspace(0, 2 * np.pi, 49))
    y, z = box[1, 1] * np.cos(turn), box[1, 1] * np.sin(turn)
    ax.plot_wireframe(x, y, z, rstride=6, cstride=1, **_LINE | {"linewidth": 0.5})
