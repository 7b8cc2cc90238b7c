"""The guard around a strategy, which turns its mistakes into errors that name the node."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Bits, Floats, Integers
from netsim.errors import SimulationError
from netsim.network.roles import Role
from netsim.scenario import limits
from netsim.scenario.scenario import as_data
from netsim.signalling import registry
from netsim.signalling.base import Strategy
from netsim.signalling.knowledge import Knowledge


class Guarded:
    """This wrapper checks each answer of a strategy, and gives the caller a copy of it."""

    def __init__(self, role: Role, node: Knowledge) -> None:
        self._node, strategy = node, role.strategy
        self._who = f"node {role.name}: {strategy.__name__}"
        self._comparisons = rows = 1 if node.fusion == "sum" else len(node.branches)
        trials = node.trials
        self._per_trial_shapes = {(trials,), (1, trials)}
        self._threshold_shapes = {(), (1,), (1, 1), (rows, 1), (rows, trials)}
        self._threshold_shapes |= self._per_trial_shapes
        # With a threshold of NaN, the default `decide` would silently return 0 every time.
        self._compares = strategy.decide is Strategy.decide and not strategy.amplifies
        try:
            self._strategy = strategy(node, **as_data(role.options or {}))
        except Exception as error:
            raise self._failure("__init__", error) from error

    def observe(self, bit: int, samples: Floats) -> None:
        self._call("observe", bit, samples)

    def threshold(self, bit: int) -> Floats:
        level = self._numbers("threshold", bit)
        if level.shape not in self._threshold_shapes:
            trials, rows = self._node.trials, self._comparisons
            raise self._wrong(
                "threshold", f"shape {level.shape}", f"a number, ({trials},) or ({rows}, {trials})"
            )
        if self._compares and math.isnan(level.min()):
            raise self._wrong("threshold", "NaN", "numbers, unless you override decide too")
        return level.astype(float)

    def decide(self, bit: int, counts: Floats, threshold: Floats) -> Bits:
        decisions = self._per_trial("decide", bit, counts, threshold)
        if decisions.dtype.kind != "b" and not ((decisions == 0) | (decisions == 1)).all():
            raise self._wrong("decide", "values other than 0 and 1", "true or false")
        return decisions.astype(bool)

    def remember(self, bit: int, decisions: Bits) -> None:
        self._call("remember", bit, decisions.copy())

    def release(self, hook: str, bit: int, *arguments: Any) -> Integers:
        """Call the strategy's `send` or `forward`, and return the molecules for each trial."""
        amounts = self._per_trial(hook, bit, *arguments)
        if amounts.dtype.kind == "b":
            raise self._wrong(hook, "bits", "numbers of molecules")
        if amounts.max() > limits.MOLECULES:
            raise SimulationError(
                f"{self._who} runs away: it would release {amounts.max():.3g} molecules for bit "
                f"{bit}, past the limit of {limits.MOLECULES:.0e}; lower the gain"
            )
        if not amounts.min() >= 0 or (amounts.dtype.kind == "f" and (amounts % 1).any()):
            raise self._wrong(hook, "negative, fractional or NaN values", "whole numbers from 0")
        return amounts.astype(np.int64)

    def _per_trial(self, hook: str, *arguments: Any) -> NDArray[Any]:
        answer = self._numbers(hook, *arguments)
        if answer.shape not in self._per_trial_shapes:
            wanted = f"one value per trial, ({self._node.trials},)"
            raise self._wrong(hook, f"shape {answer.shape}", wanted)
        return answer if answer.ndim == 1 else answer[0]

    def _numbers(self, hook: str, *arguments: Any) -> NDArray[Any]:
        answer = self._call(hook, *arguments)
        try:
            array = np.asarray(answer)
            if array.dtype.kind in "biuf":
                return array
        except ValueError:  # ragged
            pass
        raise self._wrong(hook, type(answer).__name__, "numbers")

    def _call(self, hook: str, *arguments: Any) -> Any:
        try:
            return getattr(self._strategy, hook)(*arguments)
        except Exception as error:
            raise self._failure(hook, error) from error

    def _failure(self, hook: str, error: Exception) -> SimulationError:
        return SimulationError(f"{self._who}.{hook} raised {type(error).__name__}: {error}")

    def _wrong(self, hook: str, found: str, wanted: str) -> SimulationError:
        return SimulationError(f"{self._who}.{hook} returned {found}; it must return {wanted}")


class Trusted(Guarded):
    """This wrapper skips the checks and copies for a built-in strategy that decodes.

    They would make a run of few trials and many bits about a quarter slower.
    """

    def threshold(self, bit: int) -> Any:
        return self._strategy.threshold(bit)

    def decide(self, bit: int, counts: Floats, threshold: Floats) -> Any:
        return self._strategy.decide(bit, counts, threshold)

    def remember(self, bit: int, decisions: Bits) -> None:
        self._strategy.remember(bit, decisions)

    def release(self, hook: str, bit: int, *arguments: Any) -> Any:
        return getattr(self._strategy, hook)(bit, *arguments)


def is_trusted(role: Role) -> bool:
    """Tell whether a role uses a built-in strategy that decodes, and so does not amplify."""
    return registry.is_built_in(role.strategy) and not role.strategy.amplifies


def started(role: Role, node: Knowledge) -> Guarded:
    """Create a role's strategy for one batch, inside the wrapper that suits it."""
    return (Trusted if is_trusted(role) else Guarded)(role, node)
