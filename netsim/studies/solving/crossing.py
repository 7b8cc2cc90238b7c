"""The search for the value at which a noisy error rate crosses a target.

The crossing is bracketed by two values whose confidence intervals lie on opposite sides of the
target, so the bracket holds it whatever the shape of the curve. The secant method moves both ends
inward until their rates are within a few standard errors of the target. It works on ln(-ln BER),
which is nearly a straight line over the logarithm of most keys.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_SCANNED = 5  # So many inner values are tried if both ends lie on one side,
_REFINED = 2  # and then so many pairs beside the one that came closest.
_MOST_STEPS = 40
_MARGIN = 2.0  # An end aims at a rate that is so many half intervals from the target,
_TOLERANCE = 2.5  # and is good enough within so many times that.
_FINEST = 1e-4  # This is the margin in ln BER where nothing is sampled.


class Reading(NamedTuple):
    """The error rate of the worst destination at one value, with its confidence interval."""

    value: float
    ber: float
    low: float
    high: float


class Crossing(NamedTuple):
    """The outcome of a search. Without a bracket, `value` is the one that came closest."""

    value: float
    bracket: tuple[float, float] | None
    is_first_of_several: bool = False


# A search yields each value that it needs, and is sent the reading there.
Steps = Generator[float, Reading, Crossing]


@dataclass
class Search:
    target: float
    between: tuple[float, float]
    is_whole: bool  # whether the key takes only whole numbers
    precision: float  # the relative half interval to expect near the target; 0 if rates are exact
    readings: list[Reading] = field(default_factory=list)

    def run(self) -> Steps:
        yield from self._read(*self.between)
        if not self._brackets():
            yield from self._scan()
        if not (brackets := self._brackets()):
            return Crossing(min(self.readings, key=self._distance).value, None)

        ends = list(brackets[0])
        margin = _MARGIN * self.precision or _FINEST
        for step in range(_MOST_STEPS):
            loose = max(ends, key=self._distance)
            is_exact_whole = self.is_whole and not self.precision  # It can be pinned to one number.
            if self._distance(loose) <= _TOLERANCE * margin and not is_exact_whole:
                break
            aim = self.target * math.exp(self._side(loose) * margin)
            # A secant can creep along a bent curve, so in time every other step is a bisection.
            value = self._next(ends, None if step > 6 and step % 2 else aim)
            if value is None:
                break
            yield from self._read(value)
            if side := self._side(self.readings[-1]):
                ends[int(side == self._side(ends[1]))] = self.readings[-1]
            else:
                margin *= 1.2

        low, high = (end.value for end in ends)
        answer = self._secant(self.target)
        if answer is None or not low < answer < high or not self.precision:
            answer = min(ends, key=lambda end: end.ber).value
        return Crossing(answer, (low, high), len(brackets) > 1)

    def _read(self, *values: float) -> Generator[float, Reading, None]:
        for value in values:
            if all(value != reading.value for reading in self.readings):
                self.readings.append((yield value))

    def _scan(self) -> Generator[float, Reading, None]:
        """Look inside the range for a valley or a ridge that crosses the target."""
        start, stop = map(self._position, self.between)
        inner = np.linspace(start, stop, _SCANNED + 2)[1:-1]
        yield from self._read(*map(self._value, inner.tolist()))
        for _ in range(_REFINED):
            ordered = sorted(self.readings)
            best = ordered.index(min(ordered, key=self._distance))
            if self._brackets() or best in (0, len(ordered) - 1):
                return
            yield from self._read(
                *(self._middle(*pair) for pair in pairwise(ordered[best - 1 : best + 2]))
            )

    def _brackets(self) -> list[tuple[Reading, Reading]]:
        """Return the neighbouring readings that are clearly on opposite sides of the target."""
        clear = sorted(filter(self._side, self.readings))
        return [(a, b) for a, b in pairwise(clear) if self._side(a) != self._side(b)]

    def _next(self, ends: list[Reading], aim: float | None) -> float | None:
        """Return an untried value in the bracket, if possible the one with the rate `aim`."""
        inside = sorted(r for r in self.readings if ends[0].value <= r.value <= ends[1].value)
        widest = max(pairwise(inside), key=lambda pair: pair[1].value - pair[0].value)
        guess = self._secant(aim) if aim else None
        if self.is_whole and guess in (ends[0].value, ends[1].value):
            guess += 1 if guess == ends[0].value else -1
        for value in (guess, self._middle(*widest)):
            is_inside = value is not None and ends[0].value < value < ends[1].value
            if is_inside and all(value != reading.value for reading in inside):
                return value
        return None

    def _secant(self, ber: float) -> float | None:
        """Return the value with a given rate, from the nearest two readings that clearly differ."""
        usable = [reading for reading in self.readings if 0 < reading.ber < 1]
        usable.sort(key=lambda reading: abs(_straightened(reading.ber) - _straightened(ber)))
        others = (r for r in usable[1:] if r.low > usable[0].high or r.high < usable[0].low)
        if (other := next(others, None)) is None:
            return None
        (x0, y0), (x1, y1) = (
            (self._position(r.value), _straightened(r.ber)) for r in (usable[0], other)
        )
        position = x0 + (x1 - x0) * (_straightened(ber) - y0) / (y1 - y0)
        start, stop = map(self._position, self.between)
        return self._value(min(max(position, start), stop))

    def _side(self, reading: Reading) -> int:
        """Return 1 if a rate is clearly above the target, -1 if clearly below, and otherwise 0."""
        return int(reading.low > self.target) - int(reading.high <= self.target)

    def _distance(self, reading: Reading) -> float:
        return abs(math.log(reading.ber / self.target)) if reading.ber else math.inf

    def _middle(self, a: Reading, b: Reading) -> float:
        return self._value((self._position(a.value) + self._position(b.value)) / 2)

    def _position(self, value: float) -> float:
        return math.log(value) if self.between[0] > 0 else value

    def _value(self, position: float) -> float:
        """Undo `_position`, and round so that every machine tries the same values."""
        value = math.exp(position) if self.between[0] > 0 else position
        return round(value) if self.is_whole else float(f"{value:.7g}")


def _straightened(ber: float) -> float:
    return math.log(-math.log(ber))
