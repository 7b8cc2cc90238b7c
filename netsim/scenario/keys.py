"""Every scenario key, with its default and how it is read, one by one."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic import BeforeValidator as Read
from pydantic_core import ErrorDetails

from netsim.errors import InputError, brief, nearest, suggestion
from netsim.notices import warn
from netsim.scenario import limits, values
from netsim.scenario.units import DIFFUSIVITY, LENGTH, NUMBER, RATE, SPEED, TIME
from netsim.strategies.base import Strategy
from netsim.strategies.knowledge import Fusion

Vector = tuple[float, float, float]

Length = Annotated[float, Read(values.positive(LENGTH))]
Duration = Annotated[float, Read(values.positive(TIME))]
Offset = Annotated[float, Read(values.measure(TIME))]
Diffusion = Annotated[float, Read(values.positive(DIFFUSIVITY))]
Degradation = Annotated[float, Read(values.measure(RATE, least=0))]
Molecules = Annotated[int, Read(values.whole(0, limits.MOLECULES))]
Trials = Annotated[int, Read(values.whole(1, limits.TRIALS))]
Gain = Annotated[float, Read(values.measure(NUMBER, least=0))]
Protocol = Annotated[str | type[Strategy], Read(values.protocol)]
Threshold = Annotated[float | Literal["optimal", "closed-form"], Read(values.threshold)]
Weights = Annotated[tuple[float, ...] | Literal["equal", "matched"], Read(values.weights)]
FusionRule = Annotated[Fusion, Read(values.choice("sum", "or", "and", "majority"))]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class NodeKeys(Table):
    """One node's own settings. What is None comes from the scenario."""

    position: Annotated[Vector, Read(values.vector(LENGTH))] | None = None
    emits: Annotated[str, Read(values.name)] | None = None
    protocol: Protocol | None = None
    molecules: Molecules | None = None
    threshold: Threshold | None = None
    fusion: FusionRule | None = None
    gain: Gain | None = None
    weights: Weights | None = None
    clock_offset: Offset | None = None
    radius: Length | None = None


class TypeKeys(Table):
    """One molecule type's own settings. What is None comes from the scenario."""

    diffusion: Diffusion | None = None
    degradation: Degradation | None = None


class Keys(Table):
    """The keys of a scenario, in SI."""

    scheme: Annotated[str, Read(values.scheme)] = "MM-MH"
    protocol: Protocol = "FD"
    relays: Annotated[int, Read(values.whole(0, limits.NODES - 2))] | None = None
    distance: Length | None = None
    edges: Annotated[tuple[tuple[str, str], ...], Read(values.edges)] | None = None
    molecules: Molecules | None = None
    molecule_budget: Molecules | None = None
    threshold: Threshold = "optimal"
    fusion: FusionRule = "sum"
    gain: Gain | None = None
    weights: Weights = "equal"
    clock_offset: Offset = 0.0
    radius: Length = 45e-9

    bit_interval: Duration | None = None
    samples: Annotated[int, Read(values.whole(1, limits.SAMPLES))] = 10
    sample_spacing: Annotated[float | Literal["spread"], Read(values.spacing)] = 20e-6
    bits: Annotated[int, Read(values.whole(1, limits.BITS))] = 50
    p1: Annotated[float, Read(values.measure(NUMBER, least=0, most=1))] = 0.5
    message: Annotated[str, Read(values.message)] | None = None

    diffusion: Diffusion = 4.365e-10
    degradation: Degradation = 0.0
    flow: Annotated[Vector, Read(values.vector(SPEED))] = (0.0, 0.0, 0.0)
    noise: Annotated[float, Read(values.measure(NUMBER, least=0, most=1e12))] = 0.0
    observation: Annotated[str, Read(values.choice("uniform", "sphere"))] = "uniform"
    memory: Annotated[int, Read(values.whole(0, 10 * limits.BITS))] | None = None

    engine: Annotated[str, Read(values.choice("poisson", "particle", "analytic", "exact"))] = (
        "poisson"
    )
    toss: Annotated[str, Read(values.choice("conditioned", "averaged"))] = "conditioned"
    trials: Trials | None = None
    precision: Annotated[float, Read(values.measure(NUMBER, limits.SMALLEST, 1))] | None = None
    max_trials: Trials | None = None
    seed: Annotated[int, Read(values.whole(0, 2**63 - 1))] = 0

    nodes: Annotated[dict[str, NodeKeys], Read(values.named)] = {}
    molecule_types: Annotated[dict[str, TypeKeys], Read(values.named)] = {}
    sweep: dict[str, Any] = {}


SUBTABLES: dict[str, type[Table]] = {"nodes": NodeKeys, "molecule_types": TypeKeys}
# The words by which the documentation names these defaults.
DEFAULT_WORDS = {"memory": "all", "message": "random", "flow": "none"}
_ALTERNATIVES = {
    "trials": ("precision", "max_trials"),
    "precision": ("trials",),
    "message": ("bits",),
}


def given(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that are set: None, or the word for its default, leaves a known key out."""
    if keys.get("seed", 0) is None:
        warn(
            "seed = None is the default seed 0, not fresh randomness, so every such run draws the "
            "same counts; for independent repeats, sweep seed=range(10) or give each its own"
        )
    return {key: value for key, value in keys.items() if not _is_unset(key, value)}


def superseded(changes: Mapping[str, Any]) -> set[str]:
    """The keys that these changes withdraw, by setting their alternatives."""
    keys = (key for key, value in changes.items() if not _is_unset(key, value))
    return {other for key in keys for other in _ALTERNATIVES.get(key, ())}


def _is_unset(key: str, value: object) -> bool:
    word = value.strip().casefold() if isinstance(value, str) else ""
    return key in Keys.model_fields and (value is None or word == DEFAULT_WORDS.get(key))


def explained(error: ValidationError) -> InputError:
    """One line for each problem, with the key, the value and the remedy."""
    lines = [_line(problem) for problem in error.errors()]
    more = [f"… and {len(lines) - 5} more"] if len(lines) > 5 else []
    return InputError("\n".join(lines[:5] + more))


def _line(problem: ErrorDetails) -> str:
    path = [str(part) for part in problem["loc"]]
    if problem["type"] == "extra_forbidden":
        cause = _unknown(path)
    elif problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
        if isinstance(problem["input"], list | range) and cause.startswith("expected a "):
            cause += "; several values go under [sweep], or to netsim.sweep"
    elif problem["type"] in ("model_type", "dict_type"):
        cause = f"expected a table of keys, like [{'.'.join(path)}]"
    else:
        cause = problem["msg"]
    key = ".".join(part if part.isprintable() else repr(part) for part in path)
    return f"{key} = {brief(problem['input'])}: {cause}"


def _unknown(path: list[str]) -> str:
    key = path[-1]
    if len(path) == 1:
        if key in NodeKeys.model_fields:
            return "this key belongs to a node; put it under [nodes.NAME]"
        return f"unknown key; {suggestion(key, Keys.model_fields)}"
    known = SUBTABLES[path[0]].model_fields
    if key in Keys.model_fields and nearest(key, known, cutoff=0.9) is None:
        return "this key is for the whole scenario; move it above the first [table]"
    return f"unknown key; {suggestion(key, known)}"
