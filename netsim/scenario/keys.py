"""Every scenario key, declared once."""

from collections.abc import Mapping
from typing import Annotated, Any, Final, Literal

from pydantic import BeforeValidator

from netsim.errors import warn
from netsim.scenario import alphabets, limits, values
from netsim.scenario.declaration import (
    Key,
    KeyTable,
    Kind,
    choice,
    declared,
    overrides,
    positive,
    real,
    table,
    vector,
    whole,
)
from netsim.scenario.quantities.units import DIFFUSIVITY, LENGTH, RATE, SPEED, TIME
from netsim.scenario.responses import curve
from netsim.signalling.base import Strategy
from netsim.signalling.knowledge import Fusion

Vector = tuple[float, float, float]
Threshold = float | tuple[float, ...] | str
Edges = tuple[tuple[str, str], ...]

_SHAPES: Final = "through the network"
AXES = "x", "y", "z"
_COORDINATE = Key(
    real(LENGTH),
    "one coordinate of the position",
    per="node",
    of_site=True,
    changes_counts=_SHAPES,
    is_physical=True,
)
_DUCT = table('{ radius = "10 um" }', radius=positive(LENGTH))
_SIDES = Kind(values.sides, str, LENGTH, is_list=True)
_WALLS = table('{ y = ["-2 um", "2 um"] }', x=_SIDES, y=_SIDES, z=_SIDES)
_MOLECULES, _TRIALS = whole(0, limits.MOLECULES), whole(1, limits.TRIALS)


# A declaration reads best in two lines: how the key behaves, and then what it means.
# fmt: off
class Settings(KeyTable):
    """The keys that stand at the top level of a scenario, with their values in SI."""

    scheme: Annotated[str, Key(Kind(values.scheme), changes_counts=_SHAPES,
        meaning="which types the senders emit: `MM-MH`, `SM-MH`, `2M-MH`, `3M-MH`, …")] = "MM-MH"
    protocol: Annotated[str | type[Strategy], Key(Kind(values.protocol), per="node",
        changes_counts=_SHAPES, meaning="how a node decides: a built-in name, or your own")] = "FD"
    modulation: Annotated[alphabets.Value, Key(Kind(alphabets.modulation, is_list=True),
        changes_counts=_SHAPES, meaning="also `4-CSK`, `4-PPM`, `2-MoSK`, `4-D-MoSK`, `MCSK`, … or "
        "a table of `levels`")] = "OOK"
    code: Annotated[alphabets.Value | None, Key(Kind(alphabets.code, is_list=True),
        changes_counts=_SHAPES, default_word="none", meaning="`repetition(n)`, `Hamming(7,4)`, "
        "`Hamming(15,11)`, `RLIM(n,k,d)`, or a table with a `generator` or `words`")] = None
    options: Annotated[dict[str, Any] | None, Key(Kind(values.options, None), per="node",
        meaning="a table of keywords for your strategy")] = None
    lookahead: Annotated[int | None, Key(whole(0, limits.LOOKAHEAD), per="node",
        changes_counts=_SHAPES, meaning="later bits that a node hears before it decides one; "
        "by default 0, or 2 for `FD-SEQ` and `HD-SEQ`")] = None
    relays: Annotated[int | None, Key(whole(0, limits.NODES - 2), changes_counts=_SHAPES,
        meaning="the number of relays on a line along x: S, R1, R2, …, D; 0 if left out")] = None
    distance: Annotated[float | None, Key(positive(LENGTH), changes_counts=_SHAPES,
        replaces=("hop_length",), is_physical=True, meaning="the length of that line")] = None
    hop_length: Annotated[float | None, Key(positive(LENGTH), changes_counts=_SHAPES,
        replaces=("distance",), is_physical=True,
        meaning="the length of each hop, in place of `distance`")] = None
    edges: Annotated[Edges | None, Key(Kind(values.edges, None, is_list=True),
        changes_counts=_SHAPES, meaning="pairs of names, for any other topology")] = None
    molecules: Annotated[int | None, Key(_MOLECULES, per="node",
        meaning="the number of molecules that a sender releases for a 1, or at level 1")] = None
    molecule_budget: Annotated[int | None, Key(_MOLECULES, changes_counts=_SHAPES,
        meaning="in place of `molecules`: what all senders together release for a 1, shared "
        "equally and rounded down; a bit costs `p1` times that on average")] = None
    threshold: Annotated[Threshold, Key(Kind(values.threshold, float), per="node",
        meaning="ξ: a number, a list of one between each two levels, `optimal` (one for all), "
        "`per-node` or `closed-form`")] = "optimal"
    fusion: Annotated[Fusion, Key(choice("sum", "or", "and", "majority"), per="node",
        meaning="how branches are combined: `sum`, `or`, `and` or `majority`")] = "sum"
    gain: Annotated[float | None, Key(real(least=0), per="node",
        meaning="an amplifier's gain; by default it releases as much as decoding would")] = None
    weights: Annotated[tuple[float, ...] | str, Key(Kind(values.weights, is_list=True), per="node",
        meaning="a weight for each sample, or `equal` or `matched`")] = "equal"
    clock_offset: Annotated[float, Key(real(TIME), per="node", of_site=True, is_physical=True,
        meaning="how late a node's clock is; under half an interval either way")] = 0.0
    wait: Annotated[float | str, Key(Kind(values.wait, float, TIME), per="node",
        meaning="how much later a receiver takes its samples: a time, or `auto`")] = 0.0
    radius: Annotated[float, Key(positive(LENGTH), per="node", of_site=True,
        is_physical=True, meaning="the radius of a receiver's sphere; a source is a point")] = 45e-9
    scatter: Annotated[float, Key(real(LENGTH, least=0), per="node", of_site=True,
        meaning="the standard deviation, on each axis, of where a node is in a trial")] = 0.0
    mobility: Annotated[float, Key(real(DIFFUSIVITY, least=0), per="node", of_site=True,
        meaning="a node's own diffusion coefficient, in m²/s")] = 0.0

    receiver: Annotated[str, Key(choice("passive", "absorbing"),
        is_physical=True, meaning="`passive` or `absorbing`")] = "passive"
    absorption: Annotated[float | str, Key(Kind(values.absorption, float, SPEED), per="node",
        of_site=True, default_word="perfect", is_physical=True,
        meaning="the surface rate w, in m/s, of a partly absorbing sphere")] = "perfect"
    outlet: Annotated[Vector, Key(vector(LENGTH), per="node", of_site=True, default_word="centre",
        is_physical=True,
        meaning="x, y, z: where a node releases, relative to its position")] = (0.0, 0.0, 0.0)
    response: Annotated[curve.Response | None, Key(Kind(curve.response, is_list=True),
        changes_counts=_SHAPES, is_physical=True,
        meaning="a pulse of your own, in place of diffusion")] = None
    duct: Annotated[dict[str, float] | None, Key(_DUCT, default_word="none", is_physical=True,
        meaning="a table with the `radius` of a tube along x, in which the flow is laminar")] = None
    length: Annotated[float | None, Key(positive(LENGTH), per="node", of_site=True,
        is_physical=True,
        meaning="how much of a duct a receiver counts; by default one diameter")] = None
    release: Annotated[str, Key(choice("section", "point"), per="node", of_site=True,
        is_physical=True,
        meaning="in a duct: evenly over the cross-section, or from a `point`")] = "section"
    walls: Annotated[dict[str, Any] | None, Key(_WALLS, default_word="none", is_physical=True,
        meaning="a table of reflecting planes: the low and the high one on `x`, `y` or `z`")] = None
    bit_interval: Annotated[float | None, Key(positive(TIME), replaces=("slot_interval",),
        meaning="T, the time for one information bit")] = None
    slot_interval: Annotated[float | None, Key(positive(TIME), changes_counts=_SHAPES,
        replaces=("bit_interval",), meaning="in place of `bit_interval`: one slot's time")] = None
    period: Annotated[int | None, Key(whole(1, limits.PERIOD), changes_counts=_SHAPES,
        meaning="intervals from one bit to the next: 1, or 2 in half duplex")] = None
    samples: Annotated[int | Literal["all"], Key(Kind(values.samples, int),
        meaning="M, the number of samples in each slot, or `all` that fit, which is the default "
        "with a modulation or code")] = 10
    sample_spacing: Annotated[float | Literal["spread"], Key(Kind(values.spacing, float, TIME),
        meaning="t0, between samples, or `spread` for T / M, which is the default for absorbing "
        "receivers and in a duct")] = 20e-6
    bits: Annotated[int, Key(whole(1, limits.BITS),
        meaning="L, the number of information bits in each trial")] = 50
    p1: Annotated[float, Key(real(least=0, most=1),
        meaning="the probability of a 1")] = 0.5
    message: Annotated[str | None, Key(Kind(values.message, is_list=True), default_word="random",
        replaces=("bits",), meaning='fixed bits for every source, such as `"10110"`')] = None

    diffusion: Annotated[float, Key(positive(DIFFUSIVITY), per="type", changes_counts=_SHAPES,
        is_physical=True, meaning="D, the diffusion coefficient, in m²/s")] = 4.365e-10
    degradation: Annotated[float, Key(real(RATE, least=0), per="type", changes_counts=_SHAPES,
        is_physical=True, meaning="the rate at which molecules decay, in 1/s")] = 0.0
    flow: Annotated[Vector, Key(vector(SPEED), default_word="none", changes_counts=_SHAPES,
        is_physical=True, meaning="the velocity of the medium: x, y, z")] = (0.0, 0.0, 0.0)
    noise: Annotated[float, Key(real(least=0, most=1e12),
        is_physical=True, meaning="the mean background count in each sample")] = 0.0
    observation: Annotated[str, Key(choice("uniform", "sphere"), is_physical=True,
        meaning="or `sphere`, the exact count, which the particle engine always uses")] = "uniform"
    memory: Annotated[int | None, Key(whole(0, 10 * limits.BITS), default_word="all",
        meaning="how many past intervals interfere; it truncates the channel itself")] = None

    engine: Annotated[str, Key(choice("poisson", "particle", "rare", "analytic", "exact"),
        meaning="`poisson`, `particle`, `rare`, `analytic` or `exact`")] = "poisson"
    toss: Annotated[str, Key(choice("conditioned", "averaged"),
        meaning="the analytic engine's model of errors; the paper's is `averaged`")] = "conditioned"
    trials: Annotated[int | None, Key(_TRIALS, changes_counts=False,
        replaces=("precision", "max_trials"), meaning="by default the engine's own number")] = None
    precision: Annotated[float | None, Key(real(least=limits.SMALLEST, most=1),
        changes_counts=False, replaces=("trials",),
        meaning="in place of `trials`: the 95% interval's half-width over the error rate")] = None
    max_trials: Annotated[int | None, Key(_TRIALS, changes_counts=False,
        meaning="the most trials for a `precision`; by default 100 times the usual number")] = None
    seed: Annotated[int, Key(whole(0, 2**63 - 1),
        meaning="the random seed; `None` also means 0, with a warning")] = 0


class _NodeOnly(KeyTable):
    position: Annotated[Vector | None, Key(vector(LENGTH), per="node", of_site=True,
        is_physical=True, replaces=AXES, meaning="x, y, z; on a line it moves the node")] = None
    x: Annotated[float | None, _COORDINATE] = None
    y: Annotated[float | None, _COORDINATE] = None
    z: Annotated[float | None, _COORDINATE] = None
    share: Annotated[float | None, Key(real(least=0, most=1), per="node", changes_counts=_SHAPES,
        meaning="a sender's fraction of `molecule_budget`; the others divide the rest")] = None
    emits: Annotated[str | None, Key(Kind(values.name), per="node",
        meaning="a type's name, in place of the scheme's `A1`, `A2`, …")] = None


class _StreamOnly(KeyTable):
    start: Annotated[int | None, Key(whole(0, limits.PERIOD), per="stream", changes_counts=_SHAPES,
        meaning="the interval in which its source first sends; 0 if left out")] = None
# fmt: on


class NodeKeys(overrides(Settings, lambda key: key.per == "node", _NodeOnly)):  # type: ignore[misc]
    """One node's own settings. A key that is None takes the stream's or the scenario's value."""


class TypeKeys(overrides(Settings, lambda key: key.per == "type")):  # type: ignore[misc]
    """One molecule type's own settings. A key that is None takes the scenario's value."""


class RoleKeys(overrides(NodeKeys, lambda key: not key.of_site)):  # type: ignore[misc]
    """One node's settings in one stream."""


class StreamKeys(RoleKeys, _StreamOnly):
    """One stream's own settings. Without `edges`, they apply to a stream that plain edges imply."""

    edges: Annotated[Edges | None, declared(Settings)["edges"]] = None
    nodes: Annotated[dict[str, RoleKeys], BeforeValidator(values.named)] = {}


class Keys(Settings):
    """All the keys of a scenario: its settings, and its tables for nodes, streams and so on."""

    nodes: Annotated[dict[str, NodeKeys], BeforeValidator(values.named)] = {}
    streams: Annotated[dict[str, StreamKeys], BeforeValidator(values.named)] = {}
    molecule_types: Annotated[dict[str, TypeKeys], BeforeValidator(values.named)] = {}
    assumed: dict[str, Any] = {}
    sweep: dict[str, Any] = {}


KEYS = declared(Settings) | declared(NodeKeys) | declared(_StreamOnly)
# The parts of the keys whose value is a table, such as "duct.radius".
PARTS = {
    f"{name}.{part}": kind
    for name, key in KEYS.items()
    for part, kind in (key.kind.parts or {}).items()
}
KINDS = {name: key.kind for name, key in KEYS.items()} | PARTS
DEFAULTS = {key: field.default for key, field in Keys.model_fields.items()}
DEFAULTS |= dict.fromkeys(KEYS.keys() - DEFAULTS.keys())
SUBTABLES: dict[str, type[KeyTable]] = {
    "nodes": NodeKeys,
    "streams": StreamKeys,
    "molecule_types": TypeKeys,
}


def given(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that are set. A known key is unset by None or by the word for its default."""
    if keys.get("seed", 0) is None:
        warn(
            "seed = None is the default seed 0, not fresh randomness, so every such run draws the "
            "same counts; for independent repeats, sweep seed=range(10) or give each its own"
        )
    return {key: value for key, value in keys.items() if not _is_unset(key, value)}


def superseded(changes: Mapping[str, Any]) -> set[str]:
    """Return the keys that some changes unset, because they set an alternative to them."""
    found = set()
    for name, value in changes.items():
        scope, dot, key = name.rpartition(".")
        is_key = key in KEYS and not scope.endswith(("options", "response", "walls"))
        if is_key and not _is_unset(key, value):
            found |= {scope + dot + other for other in KEYS[key].replaces}
    return found


def _is_unset(key: str, value: object) -> bool:
    if isinstance(value, str) and key in KEYS:
        return value.strip().casefold() == KEYS[key].default_word
    return value is None and (key in Keys.model_fields or key in KEYS)
