"""A line search finds the minimum of an error curve that is flat around a narrow valley."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

Likely = Sequence[float]  # thresholds that may be needed next, which idle workers can try

_RUNG = 2**0.5
_MOST_RUNGS = 120


class LineSearch:
    """A search over one threshold, which remembers the values that it has tried.

    `signal` is what a 1 adds to the count, `unit` is what one molecule adds, and `resolution` is
    the smallest step worth taking.
    """

    def __init__(self, signal: float, unit: float, resolution: float) -> None:
        self.signal, self.unit, self.resolution = signal, unit, resolution
        self.tried: set[float] = set()

    def survey(self, ones_decided: Callable[[float, Likely], float], ones_sent: float) -> None:
        """Bracket the valley with a geometric ladder of thresholds, then narrow it by bisection.

        The error rate gives no hint of where the valley is. The share of bits decided as 1 does: it
        falls steadily with the threshold, and inside the valley it equals the share of ones sent.
        """
        # The way down mostly goes to 0, and the way up ends within a few rungs.
        for factor, likely in ((1 / _RUNG, 12), (_RUNG, 3)):
            start = max(self.signal, self.resolution)
            ladder = [self._snapped(start * factor**rung) for rung in range(_MOST_RUNGS)]
            for rung, threshold in enumerate(ladder):
                self.tried.add(threshold)
                share = ones_decided(threshold, ladder[rung + 1 :][:likely])
                if factor < 1 and (threshold == 0 or 1 - share <= (1 - ones_sent) / 20):
                    break
                if factor > 1 and share <= ones_sent / 20:
                    break
        if ones_sent in (0, 1):  # with one kind of error only, the floor is at an end
            self.tried.add(0.0 if ones_sent else 4 * max(self.tried))
        for low, high in pairwise(sorted(self.tried)):
            if ones_decided(low, ()) >= ones_sent > ones_decided(high, ()):
                while high - low > self.signal / 4 and (middle := self._between(low, high)):
                    self.tried.add(middle)
                    is_low = ones_decided(middle, self._near(middle)) >= ones_sent
                    low, high = (middle, high) if is_low else (low, middle)

    def descend(
        self, errors: Callable[[list[float], Likely], list[float]], candidates: list[float]
    ) -> list[float]:
        """Refine the best candidate until no neighbour is better, and return all, best first."""
        scores = dict(zip(candidates, errors(candidates, self._beside(candidates[0])), strict=True))
        while True:
            ties = sorted(t for t, score in scores.items() if score == min(scores.values()))
            best = ties[len(ties) // 2]  # the middle of a flat floor is the safest place on it
            probes = [probe for probe in self._beside(best) if probe not in scores]
            if not probes or len(ties) > 3:
                return sorted(scores, key=lambda t: (scores[t], abs(t - best)))
            self.tried.update(probes)
            scores.update(zip(probes, errors(probes, self._near(best)), strict=True))

    def _near(self, threshold: float) -> list[float]:
        """Return the three midpoints between tried thresholds that are nearest to `threshold`."""
        middles = filter(None, (self._between(*gap) for gap in pairwise(sorted(self.tried))))
        return sorted(middles, key=lambda middle: abs(middle - threshold))[:3]

    def _beside(self, threshold: float) -> list[float]:
        """Return the midpoint to the nearest tried threshold on each side.

        Where the gap is too small to halve, the neighbour itself is returned.
        """
        lower = max((t for t in self.tried if t < threshold), default=None)
        higher = min((t for t in self.tried if t > threshold), default=None)
        sides = [side for side in (lower, higher) if side is not None]
        return [self._between(*sorted((side, threshold))) or side for side in sides]

    def _between(self, low: float, high: float) -> float | None:
        """Return the midpoint of a gap, or None if the gap is too small to be worth halving."""
        # A step of a tenth of the count's standard deviation changes little.
        # The last factor keeps a gap of exactly two steps open, however it was rounded.
        if high - low < 2 * max(self.resolution, np.sqrt(low * self.unit) / 10) * 0.999:
            return None
        return self._snapped((low + high) / 2)

    def _snapped(self, threshold: float) -> float:
        return float(f"{round(threshold / self.resolution) * self.resolution:.15g}")
