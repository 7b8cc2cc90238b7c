"""The search for one point of a sweep, from its first probe to its result rows."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from netsim.campaign import plan
from netsim.campaign.details import TABLES
from netsim.campaign.point import Finished, Point
from netsim.engines import engine_named, network_of
from netsim.errors import InputError, brief
from netsim.network.network import Network
from netsim.results import labels
from netsim.scenario import dotted, sweeps, values
from netsim.scenario.keys import KEYS
from netsim.scenario.scenario import Scenario
from netsim.studies.solving.crossing import Crossing, Reading, Search
from netsim.studies.solving.probe import FEWEST_ERRORS, Probe

_DEFAULT_PRECISION = 0.1
_COARSE = 0.3  # A number of trials that gives a worse precision at the target is warned of.


def checked_range(key: str, between: Sequence[Any]) -> tuple[float, float]:
    """Return the ends of the range to search, in SI. They are `int` if the key is."""
    if not isinstance(key, str) or (key in KEYS and not KEYS[key].changes_counts) or key == "seed":
        raise InputError(
            f"cannot solve for {brief(key)}; name a key of the network, like molecules"
        )
    remedy = f"between = {brief(between)}: give the lowest and the highest {key} to try"
    ends = [sweeps.checked_value(key, end) for end in values.sequence(between, remedy)]
    if any(isinstance(end, bool) or not isinstance(end, int | float) for end in ends):
        raise InputError(f"{remedy}, as numbers; only a numeric key can be solved for")
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"{remedy}, in that order")
    return ends[0], ends[1]


class Problem:
    """Its `point` is to be run next: a probe while the search lasts, and then the answer itself."""

    point: Point
    _value: float  # of the key at that point

    def __init__(
        self,
        given: Scenario,
        swept: dict[str, Any],
        key: str,
        ber: float,
        ends: tuple[float, float],
    ) -> None:
        self.key, self.swept, self.is_done = key, swept, False
        self._engine = engine = engine_named(given.engine)
        if engine.is_sampled and not (given.trials or given.precision):
            given = given.replace(precision=_DEFAULT_PRECISION)
        self._scenario, self._target, self._ends = given, ber, ends
        self._network_at(ends[1])  # A range that is not valid is refused before any work.
        self._complete: dict[float, Point] = {}  # the probes that got all their trials
        self._crossing: Crossing | None = None
        declared = KEYS.get(dotted.key_of(key))
        is_whole = (
            declared.kind.column is int if declared else all(isinstance(x, int) for x in ends)
        )
        self._steps = Search(ber, ends, is_whole, self._expected_precision()).run()
        self._probe(next(self._steps))

    def advance(self) -> None:
        """Take the outcome of `point`, which has stopped, and choose the next one."""
        if self.point.error or not isinstance(self.point, Probe) or self._crossing:
            self.is_done = True
            return
        if self.point.stopped != "settled":
            self._complete[self._value] = self.point
        try:
            self._probe(self._steps.send(Reading(self._value, *self.point.worst())))
        except StopIteration as ended:
            self._crossing, self._value = ended.value, ended.value.value
            self.is_done = self._value in self._complete
            self.point = self._complete.get(self._value) or Point(
                self._network_at(self._value), self._keys()
            )

    def describe(self) -> str:
        return f"{self.key} = {labels.text(self.key, self._value)}"

    def finished(self) -> Finished:
        """Return the rows at the answer, or those that say why there is none."""
        done, crossing = self.point.finished(TABLES), self._crossing
        bracket = crossing.bracket if crossing and not self.point.error else None
        low, high = map(float, bracket or (math.nan, math.nan))
        solved: dict[str, Any] = {"solved": self.key, "solved_low": low, "solved_high": high}
        solved["target_ber"] = self._target
        warnings = list(done.warnings)
        if self.point.error:
            solved[self.key] = None
            warnings.append(f"the search failed at {self.describe()}: {self.point.error}")
        elif not bracket:
            span = " and ".join(labels.text(self.key, end) for end in self._ends)
            message = (
                f"the error rate does not clearly cross {self._target:g} between {self.key} = "
                f"{span}; the closest was {self.point.worst_ber():.2g} at {self.describe()}, "
                "so the range is too narrow or there is an error floor"
            )
            solved |= {self.key: None, "stopped": "not crossed", "error": message}
            warnings.append(message)
        elif crossing and crossing.is_first_of_several:
            warnings.append(
                f"the error rate crosses {self._target:g} more than once in this range, and the "
                f"row has the lowest such {self.key}; narrow the range to find another"
            )
        if bracket and not self._scenario.precision and self._expected_precision() > _COARSE:
            warnings.append(
                f"{self._scenario.trials:,} trials count few errors at a rate of {self._target:g}, "
                "so the answer is rough; remove trials, or give a precision in its place"
            )
        return done._replace(rows=[row | solved for row in done.rows], warnings=warnings)

    def _probe(self, value: float) -> None:
        self._value = value
        self.point = Probe(self._network_at(value), self._keys(), self._target)

    def _keys(self) -> dict[str, Any]:
        return self.swept | {self.key: self._value}

    def _network_at(self, value: float) -> Network:
        try:
            return plan.runnable(network_of(self._scenario.replace({self.key: value})))
        except InputError as error:
            raise InputError(
                f"{sweeps.describe(self.swept | {self.key: value})}: {error}"
            ) from None

    def _expected_precision(self) -> float:
        """Return the relative half interval that a point will have at the target."""
        scenario, engine = self._scenario, self._engine
        if not engine.counts_errors:
            return (scenario.precision or _DEFAULT_PRECISION) * engine.is_sampled
        errors = self._target * engine.most_trials(scenario) * scenario.bits
        if errors < FEWEST_ERRORS:
            remedy = f"raise {'max_trials' if scenario.precision else 'trials'}"
            with suppress(InputError):
                engine_named("rare").check(self._network_at(self._ends[0]))
                remedy += ', or use engine = "rare"'
            raise InputError(
                f"ber = {self._target:g} is too low to count in {engine.most_trials(scenario):,} "
                f"trials, which would have {errors:.2g} errors; {remedy}"
            )
        return max(scenario.precision or 0, 2 / math.sqrt(errors))
