"""A checked, immutable scenario."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

import networkx as nx
from pydantic import ValidationError

from netsim.common import files, markup
from netsim.errors import InputError, brief
from netsim.scenario import assumptions, dotted, rules, sweeps, timing, values
from netsim.scenario.declaration import KeyTable
from netsim.scenario.files import examples, formats
from netsim.scenario.graphs import networkx_io
from netsim.scenario.graphs.dag import checked_dag
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import DEFAULTS, KINDS, Keys, given, superseded
from netsim.scenario.problems import explained
from netsim.scenario.quantities.units import LENGTH
from netsim.scenario.responses.curve import Curve

# The default of each of these keys depends on the other keys that are named.
_DERIVED = {"sample_spacing": ("receiver", "duct"), "samples": ("modulation", "code")}


class Scenario(Keys):
    """A network, its traffic and how to run it. It is checked when made, and immutable.

    Parameters
    ----------
    **keys
        The keys of a scenario file, which docs/reference.md lists. A link needs only
        `distance`, `molecules` and `bit_interval`. A quantity is a number in SI, or text with a
        unit.

    Raises
    ------
    InputError
        If a key is wrong. The message names the key, its value and a remedy.

    Examples
    --------
    >>> Scenario(relays=1, distance="600 nm", molecules="5e3", bit_interval="400 us")
    Scenario(relays=1, distance=6e-07, molecules=5000, bit_interval=0.0004)
    """

    def __init__(self, /, **keys: Any) -> None:
        keys = given(keys)
        try:
            super().__init__(**keys)
            if self.message is not None and "bits" not in keys:
                super().__init__(**keys, bits=len(self.message))
        except ValidationError as error:
            raise explained(error) from None
        if (self.receiver == "absorbing" or self.duct) and "sample_spacing" not in keys:
            vars(self)["sample_spacing"] = "spread"
        has_cells = not self.sweep and not timing.alphabet(self).is_on_off
        if has_cells and "samples" not in keys and self.sample_spacing != "spread":
            vars(self)["samples"] = "all"
        vars(self)["assumed"] = assumptions.normalised(self.assumed, sweeps.checked_value)
        # With a sweep, keys may be missing here: each point is checked whole instead.
        if self.sweep:
            vars(self)["sweep"] = sweeps.normalised(self.sweep)
        else:
            rules.check(self, checked_dag(self))
            plan_of(self)

    @classmethod
    def from_graph(cls, graph: "nx.DiGraph[Any]", scale: float | str = 1.0, **keys: Any) -> Self:
        """Make a scenario from a directed graph.

        Parameters
        ----------
        graph : networkx.DiGraph
            Node attributes are per-node keys, with a `position`, a `pos`, or `x`, `y` and `z`.
            A graph from `to_graph` or `topologies.route` brings its streams along.
        scale : float or str
            The factor for all positions. For example, "1 um" suits a layout in the unit square.
        **keys
            The other scenario keys. Without `bit_interval`, they add to those that `to_graph`
            left on the graph.

        Returns
        -------
        Scenario
            Node labels become names by `str`.

        Examples
        --------
        >>> import netsim
        >>> graph = netsim.topologies.diamond(2, "600 nm", "120 nm")
        >>> Scenario.from_graph(graph, molecules=4000, bit_interval="400 us").edges[0]
        ('R1', 'D')
        """
        factor = values.argument("scale", scale, values.positive(LENGTH))
        # Keys that lack a bit interval cannot be a whole scenario, so they add to the graph's own.
        is_whole = bool(keys.keys() & {"bit_interval", "slot_interval", "sweep"})
        return cls(**_changed(networkx_io.keys_of(graph, factor, not is_whole), keys))

    def to_graph(self) -> Graph:
        """Return the scenario as a graph, which `write_graphml` and `from_graph` accept.

        Returns
        -------
        networkx.DiGraph
            Each node has its own keys and `x`, `y` and `z`, which also read as `position`.
            Streams and all other keys are JSON text in `graph.graph["netsim"]`.

        Examples
        --------
        >>> two_way = load("two_way")
        >>> Scenario.from_graph(two_way.to_graph()) == two_way
        True
        """
        return networkx_io.graph_of(self, self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that differ from their defaults.

        Returns
        -------
        dict
            Plain data in SI, from which `Scenario(**keys)` makes an equal scenario.

        Examples
        --------
        >>> load("link").to_dict()["distance"]
        2.5e-07
        """
        keys: dict[str, Any] = as_data(self._as_given())
        # A usual value is only worth stating where it might not be the default.
        for key, causes in _DERIVED.items():
            varies = any(cause in keys or cause in repr(self.sweep) for cause in causes)
            if getattr(self, key) == DEFAULTS[key] and not varies:
                keys.pop(key, None)
        return keys

    def _as_given(self) -> dict[str, Any]:
        """Return the keys without defaults that depend on other keys, so a copy derives its own."""
        keys = _plain(self) | ({"response": self.response} if self.response else {})
        if self.message is not None and self.bits == len(self.message):
            keys.pop("bits", None)
        stated = {key: getattr(self, key) for key in _DERIVED if key in self.model_fields_set}
        return {
            key: value
            for key, value in (keys | stated).items()
            if key in stated or key not in _DERIVED
        }

    def replace(self, changes: Mapping[str, Any] | None = None, /, **keys: Any) -> Self:
        """Return a copy with some keys changed.

        None unsets a key, and a key that is set is no longer swept.

        Parameters
        ----------
        changes : mapping, optional
            Keys that cannot be keywords, that is, dotted ones such as "nodes.R2.threshold".
        **keys
            Scenario keys. Tables of nodes, streams, types and options merge entry by entry.

        Returns
        -------
        Scenario
            The copy, which is checked like any new scenario.

        Examples
        --------
        >>> load("link").replace({"nodes.D.radius": "50 nm"}).nodes["D"].radius
        5e-08
        """
        changes = {**(changes or {}), **keys}
        # A key that is set is no longer swept.
        current = self._as_given() | {"sweep": sweeps.without(self.sweep, changes)}
        return type(self)(**_changed(current, changes))

    def points(self) -> Iterator[tuple[dict[str, Any], Self]]:
        """Yield each point of the sweep, or the scenario itself if it has no sweep.

        Returns
        -------
        iterator of (dict, Scenario)
            A point's label and swept keys, and its scenario.

        Examples
        --------
        >>> [swept for swept, _ in load("link").replace(sweep={"bits": [5, 9]}).points()]
        [{'bits': 5}, {'bits': 9}]
        """
        base = self._as_given() | {"sweep": None}
        responses: dict[tuple[Any, ...], Any] = {}  # each is read once, and shared by its points
        for point in sweeps.points(self.sweep):
            changes = {key: value for key, value in point.items() if key != "label"}
            # Swept values may be unhashable, but the points share the objects, so `id` serves.
            which = tuple((k, id(v)) for k, v in point.items() if dotted.path(k)[0] == "response")
            try:
                keys = _changed(base, changes)
                keys["response"] = responses.get(which, keys.get("response"))
                scenario = type(self)(**keys)
                responses[which] = scenario.response
                yield point, scenario
            except InputError as error:
                raise InputError(f"{sweeps.describe(point)}: {error}") from None

    def save(self, path: files.AnyPath) -> None:
        """Write a file that loads to an equal scenario.

        Parameters
        ----------
        path : path
            The file to write, whose name ends in .toml or .json.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     load("link").save(f"{folder}/mine.toml")
        ...     load(f"{folder}/mine.toml") == load("link")
        True
        """
        text = formats.dumps(self.to_dict(), files.suffix(path, formats.SUFFIXES))
        with files.replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8")

    @property
    def _as_shown(self) -> dict[str, Any]:
        """The keys for display, in which a response table stands without its numbers."""
        return self.to_dict() | ({"response": self.response} if self.response else {})

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={value!r}" for key, value in self._as_shown.items())
        return f"Scenario({keys})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        keys = self._as_shown
        swept = dotted.flattened(keys.pop("sweep", {}), "sweep.")
        flat = dotted.flattened(keys) | swept
        shown, units = [], []
        for name, value in flat.items():
            kind = KINDS.get(dotted.key_of(name.removeprefix("sweep.")))
            is_text = isinstance(value, str)
            shown.append(value if is_text else getattr(value, "__name__", brief(value, 90)))
            units.append(kind.dimension.si if kind and not is_text else "")
        return markup.table("Scenario", {"key": flat, "value": shown, "unit": units})


def load(path: files.AnyPath) -> Scenario:
    """Read a scenario from a file, or load a bundled one.

    Parameters
    ----------
    path : path or str
        A .toml or .json file, or the name of a bundled scenario. `netsim examples` lists those.

    Returns
    -------
    Scenario
        The scenario, which holds the numbers of any response file that it names.

    Examples
    --------
    >>> load("two_hop").relays
    1
    """
    return Scenario(**formats.read(examples.located(path)))


def load_changed(path: files.AnyPath, changes: Mapping[str, Any]) -> Scenario:
    """Load a scenario with some keys set or swept. The file alone need not be complete."""
    keys = given(formats.read(examples.located(path)))
    try:  # without the response, which the changes may say how to read
        sweep = sweeps.normalised(Keys.model_validate(given(keys | {"response": None})).sweep)
    except ValidationError as error:
        raise explained(error) from None
    return Scenario(**_changed(keys, sweeps.sorted_out(sweep, changes)))


def plan_of(scenario: Scenario) -> Scenario | None:
    """Return the scenario that the nodes believe in, or None if they know the real one."""
    if not (assumed := assumptions.held(scenario)):
        return None
    # The sample times belong to the design, so they do not follow an assumed channel's defaults.
    keys = scenario._as_given() | {key: getattr(scenario, key) for key in _DERIVED}
    changes = assumptions.changes(keys, assumed)
    try:
        return Scenario(**_changed(keys | {"assumed": None}, changes))
    except InputError as error:
        raise InputError(f"the world that [assumed] describes is not valid: {error}") from None


def required(scenario: object) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, not {brief(scenario)}; make one with netsim.load")
    return scenario


def _plain(table: KeyTable) -> dict[str, Any]:
    fields = type(table).model_fields
    return {key: as_data(value) for key, value in table if value != fields[key].default}


def as_data(value: Any) -> Any:
    """Return a copy of a value as plain data, in dicts and lists."""
    if isinstance(value, Curve):
        return value.to_dict()
    if isinstance(value, KeyTable):
        return _plain(value)
    if isinstance(value, dict):
        return {key: as_data(item) for key, item in value.items()}
    return [as_data(item) for item in value] if isinstance(value, tuple | list) else value


def _changed(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `keys` with `changes` applied. Tables of names and of options merge entry by entry."""
    changes = dotted.flattened(changes)
    for key, value in (dict.fromkeys(sorted(superseded(changes))) | changes).items():
        keys = dotted.assigned(keys, dotted.path(key), value)
    return keys
