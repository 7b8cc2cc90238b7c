"""Numerical inversion of Laplace transforms, with one contour for all times."""

import numpy as np

from netsim.common.arrays import Floats
from netsim.physics.absorption.harmonics import Complexes

_TAIL = np.array([1, 2.5, 5, 8])  # the tail is fitted at the last time divided by these


class Contour:
    """This is the trapezoid rule on a hyperbola, accurate to `digits` from `first` to `last`.

    The parameters are those of Weideman and Trefethen, Math. Comp. 76 (2007) 1341. `points` holds
    the upper half of the contour, in order of magnitude.
    """

    def __init__(self, first: float, last: float, digits: float) -> None:
        self._last = last = max(last, first * _TAIL[-1])
        angles = np.linspace(np.pi / 4, np.pi / 2, 200)[1:-1]
        left, right = np.pi - 2 * angles, 4 * angles - np.pi
        lengths = np.arccosh((left * last / first + right) / (right * np.sin(angles)))
        best = np.argmax(left / lengths)
        count = int(np.ceil(digits * np.log(10) * lengths[best] / (np.pi * left[best])))
        step = lengths[best] / count
        scale = np.pi * right[best] / (step * last)
        phases = 1j * step * np.arange(count + 1) - angles[best]
        self.points: Complexes = scale * (1 + np.sin(phases))
        self._weights = step * scale / np.pi * np.cos(phases)
        self._weights[0] /= 2

    def invert(self, transforms: Complexes, times: Floats) -> Floats:
        """Return the rates at `times`, given their transforms at `points` on the last axis.

        After the last time, a rate is extrapolated as t^(-3/2) times a fitted power series in 1/t.
        """
        late = times > self._last
        kernel = self._kernel(np.minimum(times, self._last))
        ratios = self._last / times[late]
        fit = np.linalg.solve(np.vander(_TAIL).T, np.vander(ratios, len(_TAIL)).T)
        kernel[:, late] = self._kernel(self._last / _TAIL) @ (
            fit * (ratios / _TAIL[:, None]) ** 1.5
        )
        return np.asarray(transforms.real @ kernel.real - transforms.imag @ kernel.imag)

    def _kernel(self, times: Floats) -> Complexes:
        kernel = self._weights[:, None] * np.exp(self.points[:, None] * times)
        # The inverse of a constant is 0 after time 0. Making that exact keeps the rule's error
        # in proportion to the tail, however small the tail has become.
        kernel[0] -= kernel.real.sum(axis=0)
        return np.asarray(kernel)
