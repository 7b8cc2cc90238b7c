"""A digest of users' own strategies, so that stored counts are dropped when one changes.

Two nets catch a change. One reads the code and all that it refers to. The other runs a few
trials, and so also notices a data file or an environment variable. In doubt, the digest is
random and nothing is reused.
"""

import hashlib
import secrets
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from netsim.engines import ENGINES
from netsim.network.identity import digest
from netsim.network.network import Network
from netsim.strategies import registry
from netsim.strategies.base import Strategy

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "_abc_impl"}


def custom_strategies(network: Network) -> list[type[Strategy]]:
    used = dict.fromkeys(node.strategy for node in network)
    return [strategy for strategy in used if strategy not in registry.BUILT_IN.values()]


def of_code(strategy: type[Strategy]) -> str:
    try:
        parts = _Reader(strategy.__module__.partition(".")[0]).parts(strategy)
        return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]
    except Exception:
        return secrets.token_hex(16)


def of_behaviour(network: Network) -> str:
    open_thresholds = {node.name: 10.0 for node in network if isinstance(node.threshold, str)}
    open_gains = {node.name: 1.0 for node in network if node.amplifies and node.gain is None}
    probe = network.tuned("threshold", open_thresholds).tuned("gain", open_gains)
    engine = ENGINES["poisson"]
    trials = min(16, engine.batch_limit(network))
    try:
        records = engine.record(probe, trials, np.random.SeedSequence(0), traced=trials).values()
    except Exception:
        return secrets.token_hex(16)
    arrays = [array for r in records for array in (r.bits, r.thresholds, r.releases)]
    return digest([hashlib.sha256(a.astype(np.float32).tobytes()).hexdigest() for a in arrays])


class _Reader:
    def __init__(self, home: str) -> None:
        self._home = home  # the strategy's own package, which is read even if installed
        self._seen: dict[int, Any] = {}

    def parts(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, type | FunctionType | ModuleType):
            yield value.__name__.encode()
            if id(value) not in self._seen:
                self._seen[id(value)] = value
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
            yield from sorted(b"\0".join(self.parts(item)) for item in value)
        elif wrapped := getattr(value, "__wrapped__", None) or getattr(value, "func", None):
            yield from self.parts(
                (wrapped, getattr(value, "args", ()), getattr(value, "keywords", {}))
            )
        else:
            yield from self.parts(type(value))
            yield cloudpickle.dumps(value)

    def _definition(self, value: type | FunctionType | ModuleType) -> Iterator[bytes]:
        module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
        if module and self._is_library(module):
            package = sys.modules[module.__name__.partition(".")[0]]
            # A release of netsim that changes results changes the model's version instead.
            yield (
                b""
                if package.__name__ == "netsim"
                else str(vars(package).get("__version__")).encode()
            )
        elif isinstance(value, FunctionType):
            names = sorted(_names(value.__code__))
            used = {name: value.__globals__[name] for name in names if name in value.__globals__}
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from self.parts(
                (value.__code__, value.__defaults__, value.__kwdefaults__, used, cells)
            )
        elif isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}
            yield from self.parts((value.__bases__, members))
        else:
            yield from self.parts({k: v for k, v in vars(value).items() if not k.startswith("__")})

    def _is_library(self, module: ModuleType) -> bool:
        package, file = module.__name__.partition(".")[0], getattr(module, "__file__", None)
        if package == "netsim" or package in sys.builtin_module_names:
            return True
        if package == self._home or file is None:
            return False
        installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
        return bool(installed) or Path(file).is_relative_to(_STANDARD_LIBRARY)


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
