"""Things that a strategy may hold, as scripts that define `Mine` for a given `{n}`."""

PRELUDE = """
import abc, collections, dataclasses, enum, functools, logging, pathlib, re, threading, typing
import numpy as np, pandas as pd, scipy.interpolate, scipy.stats, netsim
"""
STRATEGY = """
class Mine(netsim.Strategy):
    level: float = 12
    def threshold(self, bit: int) -> float:
        return self.level + 0 * id(HELD)
"""
_MODEL = "class Model:\n def __init__(self, x): self.x = x\n def at(self): return self.x\n"
HELD = {
    "number": "HELD = {n}",
    "array": "HELD = np.arange(9.0)[::2] * {n}, np.float64(2)",
    "dataclass": "@dataclasses.dataclass\nclass P:\n x: int = 0\nHELD = P({n})",
    "frozen dataclass": "@dataclasses.dataclass(frozen=True, slots=True)\nclass P:\n"
    " x: tuple[int, ...] = dataclasses.field(default_factory=tuple)\nHELD = P(({n},))",
    "enum": "class E(enum.Enum):\n A = 1\n B = 2\nHELD = E({n})",
    "flags": "class E(enum.IntFlag):\n A = {n}\n B = 4\nHELD = E.A | E.B",
    "set of enums": "E = enum.Enum('E', 'A B C D')\nHELD = frozenset([E({n}), E.C, E.D])",
    "distribution": "HELD = scipy.stats.norm({n}, 2)",
    "its method": "HELD = scipy.stats.poisson({n}).ppf",
    "namedtuple": "HELD = collections.namedtuple('P', 'x y')({n}, 2)",
    "namedtuple's method": "class P(typing.NamedTuple):\n x: int\n def f(s): return {n}\n"
    "HELD = P(1)",
    "annotated class": "class A:\n x: int = {n}\n y: list[float]\nHELD = A()",
    "annotated function": "def HELD(x: int = {n}) -> float: return x",
    "set": "HELD = set('abcdef{n}')",
    "set in an object": "HELD = collections.deque([set('abcdef{n}')])",
    "regex": "HELD = re.compile('a{n}')",
    "logger": "HELD = logging.getLogger('log{n}')",
    "path": "HELD = pathlib.Path('{n}.txt')",
    "frame": "HELD = pd.DataFrame(dict(x=[{n}, 2.5], name=['a', 'b']))",
    "spline": "HELD = scipy.interpolate.CubicSpline([0, 1, 2], [0, {n}, 0])",
    "density": "HELD = scipy.stats.gaussian_kde([0, {n}, 5.0])",
    "object": _MODEL + "HELD = Model({n})",
    "bound method": _MODEL + "HELD = Model({n}).at",
    "slots": "class S:\n __slots__ = ('x',)\nHELD = S(); HELD.x = {n}",
    "cycle": _MODEL + "HELD = Model({n}); HELD.me = HELD",
    "abc": "class A(abc.ABC):\n @abc.abstractmethod\n def f(s): ...\n"
    "class B(A):\n def f(s): return {n}\nHELD = B()",
    "partial": "HELD = functools.partial(max, {n})",
    "cached": "@functools.cache\ndef HELD(): return {n}",
    "function's attribute": "def HELD(): ...\nHELD.level = {n}",
    "lock": "HELD = threading.Lock(), {n}",
    "scenario": "HELD = netsim.load('link').replace(seed={n})",
}


def defined(kind, n=1):
    scope = {"__name__": "__main__"}
    exec(PRELUDE + HELD[kind].format(n=n) + STRATEGY, scope)
    return scope["Mine"]
