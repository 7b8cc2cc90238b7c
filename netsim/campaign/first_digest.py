"""The digest by which netsim 0.1 stored a strategy's batches. Its bytes must never change.

It stays in use wherever it is sound, so that those batches are still found.
"""

import functools
import io
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from netsim.campaign import code_digest
from netsim.campaign.code_digest import Definition, Reading

_WRAPPERS = functools.partial, functools.partialmethod, functools.cached_property


class _UnsoundError(Exception):
    """The digest would differ between processes, or miss a change."""


def first_digest(strategy: type, whole: Reading) -> str | None:
    """None where it is unstable, or leaves out some of the code that `whole` has read."""
    reader = _Reader(strategy.__module__.partition(".")[0])
    try:
        digest = code_digest.hashed(reader.parts(strategy))
    except Exception:
        return None
    return digest if whole.own.keys() <= reader.seen.keys() | reader.pickled else None


class _Reader:
    def __init__(self, home: str) -> None:
        self._home = home
        self.seen: dict[int, Any] = {}
        self.pickled: set[int] = set()  # functions whose code is inside a pickle

    def parts(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, Definition):
            yield value.__name__.encode()
            if id(value) not in self.seen:
                self.seen[id(value)] = value
                yield from self._definition(value)
        elif isinstance(value, CodeType):
            yield value.co_code
            yield from self.parts((value.co_names, value.co_consts))
        elif isinstance(value, staticmethod | classmethod):
            yield from self.parts(value.__func__)
        elif isinstance(value, property):
            yield from self.parts((value.fget, value.fset))
        elif isinstance(value, dict):
            yield from self.parts(list(value.items()))
        elif isinstance(value, list | tuple):
            yield f"{len(value)} items".encode()
            for item in value:
                yield from self.parts(item)
        elif isinstance(value, set | frozenset):
            # A class is spelled out with whichever of its instances happens to come first.
            kinds = [id(type(item)) for item in value]
            if any(kinds.count(kind) > 1 for kind in set(kinds) - self.seen.keys()):
                raise _UnsoundError
            yield from sorted(b"\0".join(self.parts(item)) for item in value)
        elif wrapped := getattr(value, "__wrapped__", None) or getattr(value, "func", None):
            is_wrapper = hasattr(value, "__wrapped__") or isinstance(value, _WRAPPERS)
            if isinstance(value, MethodType) or not is_wrapper:
                raise _UnsoundError
            yield from self.parts(
                (wrapped, getattr(value, "args", ()), getattr(value, "keywords", {}))
            )
        else:
            yield from self.parts(type(value))
            _Pickler(file := io.BytesIO(), self.pickled).dump(value)
            yield file.getvalue()

    def _definition(self, value: Definition) -> Iterator[bytes]:
        module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
        file = getattr(module, "__file__", None)
        if module and code_digest.is_library(module.__name__, file, self._home):
            yield code_digest.version_of(module.__name__)
        elif isinstance(value, FunctionType):
            if any(not name.startswith("__") for name in vars(value)):
                raise _UnsoundError
            names = sorted(_names(value.__code__))
            used = {name: value.__globals__[name] for name in names if name in value.__globals__}
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from self.parts(
                (value.__code__, value.__defaults__, value.__kwdefaults__, used, cells)
            )
        elif isinstance(value, type):
            unread = code_digest.BOOKKEEPING | {"__slotnames__"}  # which pickling leaves on a class
            members = {k: v for k, v in vars(value).items() if k not in unread}
            yield from self.parts((value.__bases__, members))
        else:
            yield from self.parts({k: v for k, v in vars(value).items() if not k.startswith("__")})


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes what cloudpickle does, unless that depends on the process or on netsim's layout."""

    def __init__(self, file: io.BytesIO, pickled: set[int]) -> None:
        super().__init__(file)
        self._pickled = pickled

    def persistent_id(self, value: Any) -> None:
        if value is code_digest.GLOBAL_RANDOM:
            raise _UnsoundError
        if isinstance(value, set | frozenset) and len(value) > 1:
            if not all(isinstance(item, int | float) for item in value):
                raise _UnsoundError
        elif isinstance(value, type | FunctionType):
            if str(value.__module__).partition(".")[0] == "netsim":
                raise _UnsoundError
            if (reduced := self.reducer_override(value)) is NotImplemented:
                return
            if isinstance(value, FunctionType):
                self._pickled.add(id(value))
            elif reduced[0].__name__.startswith("_make_skeleton"):  # it gets a random tag
                raise _UnsoundError


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
