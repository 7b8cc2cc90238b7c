"""Compilation of the particle kernel with Numba, cached on disk where that is possible."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile a function of the kernel on its first call."""
    # The kernel never allocates. Inlining, and no reference counts on arrays, triple its speed.
    kernel = numba.njit(nogil=True, forceinline=True, _nrt=False, error_model="numpy")(function)
    kernel._cache = _OptionalCache(function)  # `cache=True` would put Numba's own cache here
    return cast(F, kernel)


class _OptionalCache(caching.NullCache):  # type: ignore[misc]
    """This wraps Numba's cache, so that a full disk or a damaged file only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._disk = caching.NullCache()
        with suppress(RuntimeError):  # no folder can be written to
            self._disk = caching.FunctionCache(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if (found := self._disk.load_overload(signature, context)) is not None:
                return found
        except Exception:
            with suppress(OSError):
                self._disk.flush()  # an unreadable index would block every later save
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            self._disk.save_overload(signature, result)


@cache
def _announce() -> None:
    """Explain the wait once, on a terminal or in a notebook."""
    if "ipykernel" in sys.modules or (sys.__stderr__ and sys.__stderr__.isatty()):
        print("Compiling on first use, which takes up to 15 seconds.", file=sys.stderr)
