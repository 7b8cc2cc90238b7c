"""The errors and warnings of netsim, and helpers for the wording of their messages."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Self


class NetsimError(Exception):
    """This is the base class of all errors whose message is written for the user.

    Examples
    --------
    >>> issubclass(InputError, NetsimError)
    True
    """


class InputError(NetsimError, ValueError):
    """A scenario, file or argument is wrong, ambiguous or past a limit.

    Examples
    --------
    >>> import netsim
    >>> netsim.load("link").replace(bits=0)
    Traceback (most recent call last):
    netsim.errors.InputError: bits = 0: must be from 1 to the limit of 1,000,000
    """


class SimulationError(NetsimError, RuntimeError):
    """A run could not finish. If a strategy failed, its own exception is the `__cause__`.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> class Mute(netsim.Strategy):
    ...     def threshold(self, bit):
    ...         return None
    >>> netsim.simulate(link, protocol=Mute)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    netsim.errors.SimulationError: node D: Mute.threshold returned NoneType; ...
    """


class ModelWarning(UserWarning):
    """The run is valid, but its numbers may not mean what you expect.

    Examples
    --------
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ModelWarning)  # so that none is missed
    """


class GradedWarning(str):
    """The text of a warning, with a severity. A sweep shows only the severest on each topic."""

    topic: str
    severity: float

    def __new__(cls, text: str, topic: str = "", severity: float = 0.0) -> Self:
        graded = super().__new__(cls, text)
        graded.topic, graded.severity = topic, severity
        return graded


def warn(message: str) -> None:
    """Issue a `ModelWarning` that points at the first caller outside netsim, the user's line."""
    package, level = str(Path(__file__).parent), 1
    frame = inspect.currentframe()
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def brief(value: object, width: int = 60) -> str:
    """Return the `repr` of a value for use in a message, cut to `width` characters."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def listed(names: Iterable[object], most: int = 12) -> str:
    """Join names with commas for use in a message, and only count those after the first `most`."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def nearest(name: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known name of which `name` is most likely a misspelling, or None."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(str(name).casefold(), by_folded, 1, cutoff)
    return by_folded[matches[0]] if matches else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return the remedy for an unknown name: a similar known name, or else all the choices."""
    choices = list(known)
    match = nearest(name, choices)
    return f"did you mean {match!r}?" if match else f"choose from {listed(choices, 40)}"
