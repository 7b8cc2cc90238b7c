"""The field that each sphere's multipoles put on the surfaces of the others.

`orders[i, k]` is the highest degree on sphere i that takes part in its exchange with sphere k.
Coefficients are rows, sphere after sphere, and each column is a problem of its own.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import roots_legendre

from netsim.common.arrays import Floats, Integers
from netsim.physics.absorption.harmonics import Complexes, falloff, legendre, rotations

COARSE = 3  # every pair has the degrees up to this
_gauss = cache(roots_legendre)


class Rows:
    """This index gives the rows of each sphere's coefficients. On a line, only m = 0 is kept."""

    def __init__(self, orders: Integers, on_line: bool) -> None:
        self.orders = orders.max(axis=1)
        self._power = 1 if on_line else 2
        sizes = (self.orders + 1) ** self._power
        self.first = sizes.cumsum() - sizes
        self.sphere = np.repeat(np.arange(len(sizes)), sizes)
        places = np.arange(sizes.sum()) - self.first[self.sphere]
        self.degree = places if on_line else np.sqrt(places).astype(np.int64)

    def __len__(self) -> int:
        return len(self.sphere)

    def of(self, spheres: Integers, order: int) -> Integers:
        """Return the rows of the given spheres' coefficients, up to the degree `order`."""
        return np.asarray(self.first[spheres, None] + np.arange((order + 1) ** self._power))


class Pairs:
    """This groups ordered pairs of spheres with the same orders, each seen along its own axis.

    About that axis, harmonics of different m do not mix. The sender's field is projected on the
    receiver's harmonics by Gauss's rule, once for each distinct shape of pair.
    """

    def __init__(
        self, centres: Floats, radii: Floats, pairs: Integers, orders: Integers, twist: int
    ) -> None:
        self.receivers, self.senders = pairs.T
        self.heard, self.sent = map(int, orders)
        self.twist = min(twist, self.heard, self.sent)
        offsets = centres[self.senders] - centres[self.receivers]
        lengths = np.linalg.norm(offsets, axis=1)
        self.axes = offsets / lengths[:, None]
        shapes = np.column_stack([lengths, radii[pairs]])
        _, distinct, shape = np.unique(
            np.log(shapes).round(13), axis=0, return_index=True, return_inverse=True
        )
        self._shape = shape.ravel()
        length, radius, self._radii = shapes[distinct].T
        cosines, weights = _gauss(self.heard + self.sent + 4)
        along = radius[:, None] * cosines - length[:, None]
        self._distances = np.hypot(along, radius[:, None] * np.sqrt(1 - cosines**2))
        self._projection = legendre(self.heard, self.twist, cosines) * weights / 2
        angular = legendre(self.sent, self.twist, along / self._distances)
        self._angular = np.ascontiguousarray(angular.transpose(2, 0, 3, 1))

    def blocks(self, kappa: complex) -> Complexes:
        """Return the coupling by pair, m = -twist … twist, receiver's and sender's degree."""
        radial = falloff(self.sent, kappa, self._radii, self._distances).transpose(1, 2, 0)
        field = np.multiply(self._angular, radial[:, None], order="C")
        blocks = (self._projection @ field.view(float)).view(complex)
        return np.asarray(blocks[self._shape[:, None], abs(np.arange(-self.twist, self.twist + 1))])


def _alike(heard: Integers, sent: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Yield the pairs of spheres in groups that have the same two orders, with those orders."""
    pairs = np.argwhere(~np.eye(len(heard), dtype=bool))
    orders = np.column_stack([heard[*pairs.T], sent.T[*pairs.T]])
    for both in np.unique(orders, axis=0):
        yield pairs[(orders == both).all(axis=1)], both


class LineCoupling:
    """This couples spheres on the z axis, for which the whole matrix is small enough to build."""

    def __init__(self, centres: Floats, radii: Floats, heard: Integers, sent: Integers) -> None:
        self.rows, self.columns = Rows(heard, True), Rows(sent, True)
        self._groups = [Pairs(centres, radii, *group, 0) for group in _alike(heard, sent)]

    def matrix(self, kappa: complex) -> Complexes:
        matrix = np.zeros((len(self.rows), len(self.columns)), dtype=complex)
        for pairs in self._groups:
            rows = self.rows.of(pairs.receivers, pairs.heard)[:, :, None]
            columns = self.columns.of(pairs.senders, pairs.sent)[:, None]
            odd = (self.rows.degree[rows] + self.columns.degree[columns]) % 2 == 1
            signs = np.where(odd, np.sign(pairs.axes[:, 2, None, None]), 1)
            matrix[rows, columns] = signs * pairs.blocks(kappa)[:, 0]
        return matrix


class SpaceCoupling:
    """This couples spheres anywhere: it rotates to a pair's axis, translates, and rotates back.

    Only |m| ≤ `twist` is kept about that axis. High degrees are needed only to resolve the gap
    between the spheres, which lies on the axis.
    """

    def __init__(
        self, centres: Floats, radii: Floats, heard: Integers, sent: Integers, twist: int
    ) -> None:
        self.rows, self.columns = Rows(heard, False), Rows(sent, False)
        self._groups: list[tuple[Pairs, list[Floats]]] = []
        for group, orders in _alike(heard, sent):
            # A few pairs at a time stay in the processor's cache.
            size = max(1, 30_000 // (len(radii) * (int(orders.max()) + 1) ** 2))
            for start in range(0, len(group), size):
                pairs = Pairs(centres, radii, group[start : start + size], orders, twist)
                turns = [rotations(n, pairs.twist, pairs.axes) for n in range(orders.max() + 1)]
                self._groups.append((pairs, turns))

    def blocks(self, kappa: complex) -> list[Complexes]:
        return [pairs.blocks(kappa) for pairs, _ in self._groups]

    def apply(self, blocks: list[Complexes], coefficients: Complexes) -> Complexes:
        """Multiply the coupling matrix by `coefficients`, without building the matrix.

        The rotations are real, so they act on real views of the complex arrays.
        """
        width = 2 * coefficients.shape[1]
        result = np.zeros((len(self.rows), width))
        for (pairs, turns), block in zip(self._groups, blocks, strict=True):
            count, twist = len(block), pairs.twist
            sent = coefficients[self.columns.of(pairs.senders, pairs.sent)].view(float)
            turned = np.zeros((count, 2 * twist + 1, pairs.sent + 1, width))
            for n in range(pairs.sent + 1):
                kept = turned[:, max(twist - n, 0) : twist + n + 1, n]
                np.matmul(turns[n].transpose(0, 2, 1), sent[:, n * n : (n + 1) ** 2], out=kept)
            shifted = (block @ turned.view(complex)).view(float)
            heard = np.empty((count, (pairs.heard + 1) ** 2, width))
            for n in range(pairs.heard + 1):
                kept = shifted[:, max(twist - n, 0) : twist + n + 1, n]
                np.matmul(turns[n], kept, out=heard[:, n * n : (n + 1) ** 2])
            for first, field in zip(self.rows.first[pairs.receivers], heard, strict=True):
                result[first : first + len(field)] += field
        return result.view(complex)

    def coarse(self, blocks: list[Complexes]) -> Complexes:
        """Return the part of the coupling matrix that involves only degrees up to `COARSE`."""
        count, size = len(self.rows.first), (COARSE + 1) ** 2
        matrix = np.zeros((count, size, count, size), dtype=complex)
        degree = np.sqrt(np.arange(size)).astype(int)
        m = np.arange(size) - degree * (degree + 1)
        for (pairs, turns), block in zip(self._groups, blocks, strict=True):
            turn = np.zeros((len(block), size, size))
            for n in range(COARSE + 1):
                turn[:, n * n : (n + 1) ** 2, n * n : (n + 1) ** 2] = turns[n]
            shift = block[:, pairs.twist + m, degree[:, None], degree] * (m[:, None] == m)
            matrix[pairs.receivers, :, pairs.senders] = turn @ shift @ turn.transpose(0, 2, 1)
        return matrix.reshape(count * size, -1)
