"""The geometry of one absorption problem, and the checks on it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from netsim.errors import InputError

MAX_SPHERES = 50
_ROUNDING = 1e-9  # in radii; a smaller overlap, or distance from a line, is taken as none


class Layout:
    """A layout holds the spheres and sources of one problem, and the distances among them.

    `clearances` are the distances between surfaces, and `gaps` those from each surface to each
    source. If the centres lie on a line, the whole layout is rotated to put them on the z axis.
    """

    def __init__(
        self,
        centres: ArrayLike,
        radii: ArrayLike,
        absorption: ArrayLike,
        sources: ArrayLike,
        sphere_names: Sequence[object] | None,
        source_names: Sequence[object] | None,
    ) -> None:
        self.centres = np.asarray(centres, dtype=float).reshape(-1, 3)
        self.sources = np.asarray(sources, dtype=float).reshape(-1, 3)
        count = len(self.centres)
        self.radii = np.broadcast_to(np.asarray(radii, dtype=float), count)
        self.absorption = np.broadcast_to(np.asarray(absorption, dtype=float), count)
        self.sphere_names = range(count) if sphere_names is None else sphere_names
        self.source_names = range(len(self.sources)) if source_names is None else source_names
        self._check_values()
        offsets = self.centres[:, None] - self.centres
        apart = np.linalg.norm(offsets, axis=-1)
        reach = np.linalg.norm(self.centres[:, None] - self.sources, axis=-1)
        self.clearances = apart - self.radii[:, None] - self.radii
        np.fill_diagonal(self.clearances, np.inf)
        self.gaps = reach - self.radii[:, None]
        self._check_room()
        self.clearances = np.maximum(self.clearances, 0)
        # A release on a surface is moved just off it, so that its rate is finite.
        self.gaps = np.maximum(self.gaps, 1e-12 * self.radii[:, None])
        self.size = float(max(apart.max(), reach.max()) + 2 * self.radii.max())
        axes = np.linalg.svd(offsets[0])[2][::-1].T
        turned = (self.centres - self.centres[0]) @ axes
        self.on_line = bool(abs(turned[:, :2]).max() <= _ROUNDING * self.radii.min())
        if self.on_line:
            self.centres, self.sources = turned, (self.sources - self.centres[0]) @ axes

    def describe(self, i: int, k: int) -> str:
        """Describe two spheres and the gap between them, for an error message."""
        gap = self.clearances[i, k]
        touching = gap <= _ROUNDING * self.radii[i]
        return (
            f"spheres {self.sphere_names[i]} and {self.sphere_names[k]}, of radii"
            f" {self.radii[i]:.3g} m and {self.radii[k]:.3g} m, "
        ) + ("touch" if touching else f"are {gap:.3g} m apart")

    def _check_values(self) -> None:
        if len(self.centres) > MAX_SPHERES:
            raise InputError(
                f"{len(self.centres)} spheres absorb one type of molecule, and the limit is"
                f" {MAX_SPHERES}; use fewer receivers or more types"
            )
        if not (len(self.centres) and len(self.sources)):
            raise InputError("absorption needs at least one sphere and one source")
        if not (np.isfinite(self.centres).all() and np.isfinite(self.sources).all()):
            raise InputError("the positions of spheres and sources must be finite")
        for name, radius, absorption in zip(
            self.sphere_names, self.radii, self.absorption, strict=True
        ):
            if not 0 < radius < np.inf:
                raise InputError(f"the radius of sphere {name} must be positive, not {radius:g}")
            if not absorption >= 0:
                raise InputError(
                    f"the absorption of sphere {name} must be 0 or more, not {absorption:g}"
                )

    def _check_room(self) -> None:
        slack = _ROUNDING * self.radii[:, None]
        for i, k in np.argwhere(self.clearances < -slack):
            raise InputError(
                f"spheres {self.sphere_names[i]} and {self.sphere_names[k]} absorb the same"
                f" molecules and overlap by {-self.clearances[i, k]:.3g} m; move them apart or"
                " make them smaller"
            )
        for i, source in np.argwhere(self.gaps < -slack):
            raise InputError(
                f"source {self.source_names[source]} is inside sphere {self.sphere_names[i]},"
                " which absorbs its molecules; give it an `outlet` outside the sphere"
            )
