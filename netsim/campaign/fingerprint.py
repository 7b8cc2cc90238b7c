"""Digests identify a user's strategy by its code, the values it refers to, and its behaviour.

No digest covers everything, such as a file that the strategy reads. The store therefore also runs
one stored batch again before it reuses any, and a worker compares its decisions with the caller's.
"""

import copy
import copyreg
import dis
import enum
import hashlib
import importlib.util
import inspect
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from netsim.engines.poisson import ENGINE as POISSON
from netsim.network.network import Network
from netsim.signalling import registry
from netsim.signalling.base import Strategy

Definition = type | FunctionType | ModuleType

# Every frozen SciPy distribution holds this generator, whose state differs in each process.
GLOBAL_RANDOM = np.random.mtrand._rand

_ATOMS = {type(None), type(...), bool, int, float, complex, str, bytes}
_COMPILED = 1 << 8  # the flag of a class that is written in C, and cannot be changed
_LOCKS = type(threading.Lock()), type(threading.RLock())
_PROBE_TRIALS = 250


def custom_strategies(network: Network) -> list[type[Strategy]]:
    """Return the strategies in a network that are not built into netsim."""
    used = dict.fromkeys(role.strategy for role in network)
    return [strategy for strategy in used if not registry.is_built_in(strategy)]


def of_behaviour(network: Network) -> str | None:
    """Return a digest of what the nodes do in a fixed set of trials, or None if those fail."""
    levels = [10.0 * (1 + index) for index in range(network.alphabet.thresholds)]
    open_thresholds = {role.name: levels for role in network if isinstance(role.threshold, str)}
    open_gains = {role.name: 1.0 for role in network if role.amplifies and role.gain is None}
    probe = network.tuned("threshold", open_thresholds).tuned("gain", open_gains)
    trials = min(_PROBE_TRIALS, 1 + POISSON.batch_limit(network) // 8)  # a trace takes more memory
    try:
        records = POISSON.record(probe, trials, np.random.SeedSequence(0), traced=trials).values()
    except Exception:
        return None
    arrays = (array for r in records for array in (r.symbols, r.thresholds, r.releases))
    return _hashed(array.astype(np.float32).tobytes() for array in arrays)


def of_arguments(strategy: type[Strategy]) -> str | None:
    """Return a digest of the values that a factory function built into a strategy class.

    The result is None for an ordinary class, which is defined at the top level of its module.
    """
    module = sys.modules.get(strategy.__module__)
    if getattr(module, strategy.__qualname__, None) is strategy:
        return None
    arguments = [
        _bound_values(member) if isinstance(member, FunctionType) else member
        for member in _members(strategy).values()
    ]
    return Fingerprint(strategy, ([base.__name__ for base in strategy.__bases__], arguments)).digest


class Fingerprint:
    """A digest of a class and all that it refers to, which is the same in every process.

    Docstrings, annotations and line numbers are left out. If `part` is given, only that value is
    digested, and not the class itself.
    """

    def __init__(self, strategy: type, part: Any = None) -> None:
        self.modules: set[str] = set()  # the user's modules that the class refers to
        self.unreadable: list[Exception] = []  # only the type of such a value is digested
        self._own_package = strategy.__module__.partition(".")[0]
        self._seen = {id(strategy): (0, strategy)} if part else {}
        self.digest = _hashed(self._parts(part or strategy))

    def _parts(self, value: Any) -> Iterator[bytes]:
        kind = type(value)
        if kind in _ATOMS:
            yield (hex(value) if kind is int else repr(value)).encode()
        elif kind in (list, tuple):
            yield f"{kind.__name__} of {len(value)}".encode()
            for item in value:
                yield from self._parts(item)
        elif kind in (dict, MappingProxyType):
            yield from self._parts(("dict", *value.items()))
        elif kind in (set, frozenset):
            yield from self._parts(("set", *sorted(value, key=self._sort_key)))
        elif isinstance(value, type) and value.__flags__ & _COMPILED:
            yield value.__name__.encode()
        elif isinstance(value, Definition) and self._is_library(_module_of(value)):
            yield value.__name__.encode() + _version_of(_module_of(value))
            if isinstance(value, FunctionType) and "<locals>" in value.__code__.co_qualname:
                yield from self._parts_or_reference(value)
        elif hasattr(value, "__dict__") or hasattr(kind, "__slots__"):
            yield from self._parts_or_reference(value)
        else:
            yield from self._content_parts(value)

    def _parts_or_reference(self, value: Any) -> Iterator[bytes]:
        """Yield an object's contents, or its number if it was met before, so that cycles end."""
        if id(value) in self._seen:
            yield f"see {self._seen[id(value)][0]}".encode()
        else:
            self._seen[id(value)] = len(self._seen), value
            yield from self._content_parts(value)

    def _content_parts(self, value: Any) -> Iterator[bytes]:
        try:
            if isinstance(value, Definition):
                yield from self._parts((value.__name__, self._definition(value)))
            else:
                yield from self._parts((type(value), _state(value)))
        except Exception as error:
            self.unreadable.append(error)
            yield type(value).__name__.encode()

    def _sort_key(self, item: Any) -> str:
        """Return a key that sorts the items of a set in the same order in every process."""
        scratch = copy.copy(self)
        scratch._seen = dict(self._seen)
        return _hashed(scratch._parts(item))

    def _definition(self, value: Definition) -> Any:
        if isinstance(value, FunctionType) and self._is_library(_module_of(value)):
            return _bound_values(value)
        self.modules.add(_module_of(value))
        if isinstance(value, type):
            return value.__bases__, _members(value)
        if isinstance(value, ModuleType):
            return _public(value)
        steps = list(_instructions(value.__code__))
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used = {name: value.__globals__[name] for name in sorted(names & value.__globals__.keys())}
        imported = self._imported(steps, value.__globals__.get("__package__"))
        return value.__code__, used, imported, _bound_values(value), _public(value)

    def _imported(self, steps: list[dis.Instruction], package: str | None) -> list[ModuleType]:
        """Return the user's modules that a function imports while it runs."""
        found = []
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError):
                    name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                    if not self._is_library(name):
                        found.append(__import__(name, fromlist=members.argval or ()))
        return found

    def _is_library(self, module: str) -> bool:
        """Return whether a module is identified by its version, and not by its code.

        The strategy's own package is always identified by its code, even if it is installed.
        """
        package = module.partition(".")[0]
        return package == "netsim" or (package != self._own_package and _is_installed(package))


def _is_installed(package: str) -> bool:
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:  # the module was created at run time
        return False
    if spec is None or package == "__main__":
        return False
    place = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), ""))
    markers = {"site-packages", "dist-packages", "built-in", "frozen"}
    return bool(markers & set(place.parts)) or place.is_relative_to(sysconfig.get_path("stdlib"))


def _hashed(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]


def _version_of(module: str) -> bytes:
    """Return the version of a module's package.

    netsim's own version is left out, since a change in its results raises an engine's version.
    """
    package = module.partition(".")[0]
    names = getattr(sys.modules.get(package), "__dict__", {})
    return b"" if package == "netsim" else str(names.get("__version__")).encode()


def _module_of(value: Definition) -> str:
    if isinstance(value, FunctionType):  # `__module__` may be that of a function that it wraps
        return str(value.__globals__.get("__name__"))
    return value.__name__ if isinstance(value, ModuleType) else value.__module__


def _state(value: Any) -> Any:
    """Return the values that make up an object.

    They are those that pickle would save, except for types where that fails or is not repeatable.
    """
    match value:
        case CodeType():
            # Constants are listed by value, since adding a docstring shifts their indices.
            steps = [
                (s.opname, value.co_consts[s.arg or 0] if s.opcode in dis.hasconst else s.arg)
                for s in dis.get_instructions(value)
            ]
            return steps, value.co_exceptiontable, value.co_names, value.co_varnames
        case staticmethod() | classmethod():
            return value.__func__
        case property():
            return value.fget, value.fset
        case cached_property():
            return value.func
        case MethodType():
            return value.__func__, value.__self__
        case enum.Enum():
            return value.name, value.value, _public(value, "_")
        case set() | frozenset():
            return set(value), getattr(value, "__dict__", None)
        case np.ndarray() if type(value) is np.ndarray:
            data = value.tolist() if value.dtype.hasobject else _hashed([value.tobytes()])
            return str(value.dtype), value.shape, data
    is_global = any(value is each for each in (GLOBAL_RANDOM, sys.stdout, sys.stderr))
    if is_global or isinstance(value, _LOCKS):
        return None
    wrapped = getattr(value, "__dict__", {}).get("__wrapped__")
    if wrapped and type(value).__module__.startswith(("functools", "numba.")):
        return wrapped  # the rest is a cache
    reducer = copyreg.dispatch_table.get(type(value))
    reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    match reduced:
        case str():
            return reduced
        case (make, given, (None | dict() as own, dict(slots)), *rest):
            reduced = make, given, (own or {}) | slots, *rest  # a copy of its class has no slots
    match reduced:
        case (make, given, dict(attributes), *rest):  # a copy may order them differently
            reduced = make, given, sorted(attributes.items(), key=lambda item: str(item[0])), *rest
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _members(cls: type) -> dict[str, Any]:
    """Return what a class defines, without Python's own attributes, which vary by version."""

    def is_included(name: str, member: Any) -> bool:
        if name[0] == name[-1] == "_":  # of these, only methods such as `__init__`
            written = isinstance(member, FunctionType) and _module_of(member) == cls.__module__
            return written and not name.startswith("__annotate")
        return name != "_abc_impl" and not inspect.ismemberdescriptor(member)

    members = {name: item for name, item in sorted(vars(cls).items()) if is_included(name, item)}
    return members | dict(cls.__members__ if issubclass(cls, enum.Enum) else {})


def _public(value: Any, hidden: str = "__") -> dict[str, Any]:
    return {k: v for k, v in sorted(vars(value).items()) if not k.startswith(hidden)}


def _bound_values(function: FunctionType) -> Any:
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    return cells, function.__defaults__, function.__kwdefaults__


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
