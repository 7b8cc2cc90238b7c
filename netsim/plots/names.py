"""Writing the names of nodes where they cover the least."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation
from mpl_toolkits.mplot3d import proj3d  # type: ignore[import-untyped]
from scipy.spatial.distance import cdist

from netsim.common.arrays import Floats
from netsim.plots import canvas

_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def on_paper(ax: Any, places: Floats) -> Floats:
    """Return where some places are drawn, in points from the corner of the figure."""
    if ax.name == "3d":
        places = np.transpose(proj3d.proj_transform(*places.T, ax.get_proj())[:2])
    return np.asarray(ax.transData.transform(places) * 72 / ax.figure.dpi)


def write(
    ax: Any, names: Mapping[int, str], places: Floats, radii: Floats, lines: Floats
) -> dict[int, Any]:
    """Write each name inside its node if it fits, and otherwise on the node's clearest side.

    `names` and the returned texts are keyed by the row in `places`. The `radii` are in points,
    and each row of `lines` holds the two nodes at the ends of a line that is drawn.
    """
    size = canvas.text_size(ax) - (len(names) > 20)
    centres = on_paper(ax, places)
    ends = centres[lines.astype(int)]
    taken = np.vstack([centres, *np.linspace(ends[:, 0], ends[:, 1], 12)])
    style = {"size": size, "path_effects": [withStroke(linewidth=1.5, foreground="white")]}
    texts = {}
    for site, name in names.items():
        half = size * np.array([0.3 * len(name), 0.5])  # of the text's width and height
        offset = np.zeros(2)
        if half[0] > radii[site] or half[1] > radii[site]:
            to_rim = (radii[site] + 1) / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
            offsets = _DIRECTIONS * (to_rim + half)
            gaps = cdist((centres[site] + offsets) / half, taken / half, "chebyshev")
            offset = offsets[np.clip(1.6 - gaps, 0, None).sum(axis=1).argmin()]
        taken = np.vstack([taken, centres[site] + offset + 0.6 * half * _DIRECTIONS])
        shift = ScaledTranslation(offset[0] / 72, offset[1] / 72, ax.figure.dpi_scale_trans)
        texts[site] = ax.text(
            *places[site],
            canvas.plain(name),
            ha="center",
            va="center",
            zorder=1000,
            transform=ax.transData + shift,
            **style,
        )
    return texts
