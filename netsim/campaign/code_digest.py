"""A strategy's code and all that it refers to, as bytes that are the same in every process."""

import copy
import copyreg
import dis
import enum
import hashlib
import importlib.util
import sys
import sysconfig
import threading
import types
from collections import ChainMap, namedtuple
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

Definition = type | FunctionType | ModuleType

# What every frozen distribution of SciPy holds. It starts from a new state in each process.
GLOBAL_RANDOM = np.random.mtrand._rand
BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "_abc_impl"}

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_UNREAD = BOOKKEEPING | {"__annotations__", "__slotnames__", "__slots__", "__static_attributes__"}
_ATOMS = {type(None), type(...), bool, int, float, complex, str, bytes}
_COMPILED = 1 << 8  # the flag of a class that is written in C, and cannot be changed
_STATELESS = (type(threading.Lock()), type(threading.RLock()))
_OF_ANY_NAMEDTUPLE = set(vars(namedtuple("_", ()))) | _UNREAD | {"__orig_bases__"}


def hashed(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]


def is_library(name: str, file: str | None, home: str) -> bool:
    """Whether a module is known by its version. `home` never is, even if it is installed."""
    package = name.partition(".")[0]
    if package == "netsim" or package in sys.builtin_module_names:
        return True
    if package == home or file is None:
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return bool(installed) or Path(file).is_relative_to(_STANDARD_LIBRARY)


def version_of(module: str) -> bytes:
    """A release of netsim that changes results changes the model's version instead."""
    package = module.partition(".")[0]
    return (
        b"" if package == "netsim" else str(vars(sys.modules[package]).get("__version__")).encode()
    )


def module_of(value: Definition) -> str:
    if isinstance(value, FunctionType):  # `__module__` may be that of a function that it wraps
        return str(value.__globals__.get("__name__"))
    return value.__name__ if isinstance(value, ModuleType) else value.__module__


class Reading:
    """Raises for a value that cannot be read, such as an open file."""

    def __init__(self, strategy: type) -> None:
        self.own: dict[int, Definition] = {}  # the user's classes, functions and modules
        self._home = strategy.__module__.partition(".")[0]
        self._seen: dict[int, tuple[int, Any]] = {}
        self.digest = hashed(self._parts(strategy))

    @property
    def modules(self) -> list[ModuleType]:
        """The user's own that another process would import afresh."""
        names = {module_of(value) for value in self.own.values()} - {"__main__"}
        return [sys.modules[name] for name in sorted(names) if name in sys.modules]

    def _parts(self, value: Any) -> Iterator[bytes]:
        kind = type(value)
        if kind in _ATOMS:
            yield (hex(value) if kind is int else repr(value)).encode()
        elif kind in (list, tuple):
            yield f"{kind.__name__} of {len(value)}".encode()
            for item in value:
                yield from self._parts(item)
        elif kind in (dict, types.MappingProxyType):
            yield from self._parts(("dict", *value.items()))
        elif kind in (set, frozenset):
            yield from self._parts(("set", *sorted(value, key=self._rank)))
        elif isinstance(value, type) and value.__flags__ & _COMPILED:
            yield value.__name__.encode()
        elif isinstance(value, Definition) and self._is_library(module_of(value)):
            yield value.__name__.encode() + version_of(module_of(value))
            if isinstance(value, FunctionType) and "<locals>" in value.__code__.co_qualname:
                yield from self._once(value, lambda: _cells(value))
        elif isinstance(value, Definition):
            self.own[id(value)] = value
            yield from self._once(value, lambda: (value.__name__, self._definition(value)))
        elif isinstance(value, tuple) and _is_bare_namedtuple(kind):
            yield from self._parts((vars(kind)["_fields"], *value))
        elif (content := _content(value)) is not None:
            yield from self._parts((kind, content))
        elif hasattr(value, "__dict__") or hasattr(
            kind, "__slots__"
        ):  # objects may refer to each other
            yield from self._once(value, lambda: (kind, _state(value)))
        else:
            yield from self._parts((kind, _state(value)))

    def _once(self, value: Any, content: Any) -> Iterator[bytes]:
        if id(value) in self._seen:
            yield f"see {self._seen[id(value)][0]}".encode()
        else:
            self._seen[id(value)] = len(self._seen), value
            yield from self._parts(content())

    def _rank(self, item: Any) -> str:
        """An order for a set, whose own differs between processes."""
        if type(item) in _ATOMS:
            return repr(item)
        aside = copy.copy(self)
        aside._seen = dict(self._seen)
        return hashed(aside._parts(item))

    def _definition(self, value: Definition) -> Any:
        if isinstance(value, type):
            return value.__bases__, _members(value)
        if isinstance(value, ModuleType):
            return _public(value)
        steps = list(_instructions(value.__code__))
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used = {name: value.__globals__[name] for name in sorted(names & value.__globals__.keys())}
        imported = self._imported(steps, value.__globals__.get("__package__"))
        defaults = value.__defaults__, value.__kwdefaults__
        return value.__code__, defaults, used, imported, _cells(value), _public(value)

    def _imported(self, steps: list[dis.Instruction], package: str | None) -> list[ModuleType]:
        """The user's modules that a function imports as it runs."""
        found = []
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError):
                    name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                    top = name.partition(".")[0]
                    spec = None if top in sys.modules else importlib.util.find_spec(top)
                    if not (self._is_library(top) or (spec and is_library(top, spec.origin, ""))):
                        found.append(__import__(name, fromlist=members.argval or ()))
        return found

    def _is_library(self, name: str) -> bool:
        if name == "__main__" or name not in sys.modules:
            return False
        modules = sys.modules[name], sys.modules.get(name.partition(".")[0])
        file = getattr(modules[0], "__file__", None) or getattr(modules[1], "__file__", None)
        return is_library(name, file, self._home)


def _content(value: Any) -> Any:
    """What counts of a value that pickle refuses or describes by accidents. None for others."""
    match value:
        case CodeType():
            names = value.co_names, value.co_varnames
            return value.co_code, value.co_exceptiontable, names, value.co_consts
        case staticmethod() | classmethod():
            return value.__func__
        case property():
            return value.fget, value.fset
        case cached_property():
            return value.func
        case types.MethodType():
            return value.__func__, value.__self__
        case enum.Enum():
            return value.name, value.value, _public(value, "_")
        case np.ndarray() if type(value) is np.ndarray:
            data = value.tolist() if value.dtype.hasobject else hashed([value.tobytes()])
            return str(value.dtype), value.shape, data
    if isinstance(value, _STATELESS) or any(
        value is v for v in (GLOBAL_RANDOM, sys.stdout, sys.stderr)
    ):
        return ()
    return None


def _state(value: Any) -> Any:
    """As pickle would take an object apart."""
    wrapped = getattr(value, "__dict__", {}).get("__wrapped__")
    if wrapped and type(value).__module__.startswith(("functools", "numba.")):
        return wrapped  # the rest is a cache
    reducer = copyreg.dispatch_table.get(type(value))
    reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return reduced
    if isinstance(value, set | frozenset):
        return set(value), reduced[2:]
    match reduced:
        case (make, given, (None | dict() as own, dict(slots)), *rest):
            reduced = make, given, (own or {}) | slots, *rest  # a copy of its class has no slots
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _members(cls: type) -> dict[str, Any]:
    """Without those that a copy of the class may lack, as they make no difference."""
    inherited = ChainMap(*(dict(vars(base)) for base in cls.__mro__[1:]))
    members = {
        name: member
        for name, member in sorted(vars(cls).items())
        if name not in _UNREAD
        and not isinstance(member, types.MemberDescriptorType)
        and not (name in inherited and inherited[name] is member)
    }
    if issubclass(cls, enum.Enum):
        own = {
            k: v for k, v in members.items() if not (k[0] == k[-1] == "_" or k in cls.__members__)
        }
        return own | dict(cls.__members__)
    return members


def _is_bare_namedtuple(cls: type) -> bool:
    fields = vars(cls).get("_fields")
    return fields is not None and vars(cls).keys() <= _OF_ANY_NAMEDTUPLE | set(fields)


def _public(value: Any, hidden: str = "__") -> dict[str, Any]:
    return {k: v for k, v in sorted(vars(value).items()) if not k.startswith(hidden)}


def _cells(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
