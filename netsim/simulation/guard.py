"""The guard around a strategy, which turns its mistakes into errors that name the node."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Bits, Floats, Integers, Symbols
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
            create = registry.on_symbols(strategy) if role.in_cells else strategy
            assert create, "a scenario refuses a strategy that cannot handle its symbols"
            self._strategy = create(node, **as_data(role.options or {}))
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
        return self._whole(hook, bit, self._per_trial(hook, bit, *arguments))

    def _whole(self, hook: str, bit: int, amounts: NDArray[Any]) -> Integers:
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


class GuardedSymbols(Guarded):
    """This wrapper does the same for a `SymbolStrategy`.

    Under on/off keying it also adds the axes for the one type and slot, and takes them off again.
    """

    def __init__(self, role: Role, node: Knowledge) -> None:
        super().__init__(role, node)
        self._alphabet = role.alphabet
        self._cells = (*node.table.shape[1:], node.trials)
        self._counts = (len(node.branches), *self._cells)

    def observe(self, bit: int, samples: Floats) -> None:
        self._call("observe", bit, samples.reshape(*self._counts[:-1], -1, self._node.trials))

    def threshold(self, bit: int) -> Floats:
        self._interference = self._fitted("interference", self._counts, bit).astype(float)
        if np.isnan(self._interference).any():
            raise self._wrong("interference", "NaN", "numbers")
        return np.array(np.nan) if self._alphabet.is_on_off else self._interference

    def decide(self, bit: int, counts: Floats, threshold: Floats) -> Symbols:
        decisions = self._per_trial("decide", bit, counts.reshape(self._counts), self._interference)
        size = self._alphabet.size
        if not ((decisions >= 0) & (decisions < size) & (decisions % 1 == 0)).all():
            raise self._wrong("decide", "other values", f"symbol numbers from 0 to {size - 1}")
        return decisions.astype(np.int32)

    def release(self, hook: str, bit: int, *arguments: Any) -> Integers:
        *counts, symbols = arguments
        counts = [each.reshape(self._counts) for each in counts]
        amounts = self._fitted(hook, self._cells, bit, *counts, symbols.astype(np.int32))
        return self._whole(hook, bit, amounts).reshape(*self._alphabet.cell_shape, -1)

    def _fitted(self, hook: str, shape: tuple[int, ...], *arguments: Any) -> NDArray[Any]:
        """Call a hook, which must return a number, or an array with all the axes of a shape."""
        answer = self._numbers(hook, *arguments)
        pairs = zip(answer.shape, shape, strict=False)
        if answer.ndim not in (0, len(shape)) or any(size not in (1, full) for size, full in pairs):
            raise self._wrong(hook, f"shape {answer.shape}", f"the shape {shape}")
        return np.broadcast_to(answer, shape)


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
    if is_trusted(role):
        return Trusted(role, node)
    return (GuardedSymbols if role.in_cells else Guarded)(role, node)
