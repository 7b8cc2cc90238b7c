"""The search space maps vectors to designs, with the given scenario at its origin."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from netsim.common.arrays import Floats
from netsim.engines import network_of
from netsim.errors import InputError, listed
from netsim.network import expectations
from netsim.network.network import Network
from netsim.scenario import values
from netsim.scenario.scenario import Scenario

KINDS = ("thresholds", "molecules", "positions")
# These are the effects of a unit step, chosen so that each matters about as much as the others.
_THRESHOLD_STEP = 0.15  # of the logarithm
_MOLECULE_STEP = 0.25  # of the logarithm
_POSITION_STEP = 0.08  # of the shortest hop
_MOST_KNOTS = 7  # A node with more thresholds moves so many, and interpolates the other steps.


def kinds(vary: str | Iterable[str]) -> set[str]:
    names = vary.split(",") if isinstance(vary, str) else vary
    return {values.argument("vary", name, values.choice(*KINDS)) for name in names}


class Space:
    """The designs that may be tried, all of which keep the molecule budget and the end points.

    `tuned` is the given network with the thresholds that it runs with. A design whose spheres
    overlap is refused.
    """

    def __init__(self, tuned: Network, vary: set[str]) -> None:
        self._scenario, self._start = tuned.given, tuned
        self._signals = _signals(tuned)
        untuned = network_of(tuned.given)
        deciders = [role for role in untuned if role.threshold is not None]
        if "thresholds" in vary:
            self._thresholds = [[role.name] for role in deciders]
        else:
            # The best common threshold moves with the design, so it is searched along with it.
            common = [role.name for role in deciders if role.threshold == "optimal"]
            self._thresholds = [common] if common else []
            self._thresholds += [[role.name] for role in deciders if role.threshold == "per-node"]
        self._own_thresholds = "thresholds" in vary
        self._knots = max(1, min(tuned.alphabet.thresholds, _MOST_KNOTS))

        fixed = [role.name for role in untuned if role.amplifies and role.gain]
        if fixed and vary != {"thresholds"}:
            raise InputError(
                f"with a given gain, what {listed(fixed)} spends would change with the design; "
                "leave the gain out to keep the budget, or vary only thresholds"
            )
        senders = [role for role in tuned if role.molecules]
        self._senders = senders if "molecules" in vary and len(senders) > 1 else []
        # A response table gives the same pulse at any distance, so positions do not matter.
        moves = "positions" in vary and tuned.channel.depends_on_positions
        ends = {role.node for role in tuned if role.kind != "relay"}
        relays = {role.node: role for role in tuned if role.node not in ends}
        self._relays = list(relays.values()) if moves else []
        self._moves = _moves(tuned)
        levels = len(self._thresholds) * self._knots
        sizes = levels, len(self._senders), len(self._relays) * len(self._moves)
        self._cuts = np.cumsum(sizes)
        self.dimensions = sum(sizes)
        if not (self._senders or self._relays or (self._own_thresholds and deciders)):
            raise InputError(
                f"vary = {listed(sorted(vary))}: this network has none to vary; thresholds need a "
                "protocol and a modulation that have them, molecules two senders, and positions a "
                "relay and no response table"
            )

    def candidate(self, point: Floats) -> Scenario:
        """Return the design at a point, with a number for each threshold being searched."""
        scenario = self._placed(point)
        # Thresholds scale with the signal, since few moves would be improvements otherwise.
        signals = _signals(network_of(scenario))
        levels: dict[str, Any] = {}
        steps = point[: self._cuts[0]].reshape(-1, self._knots)
        for names, own in zip(self._thresholds, steps, strict=True):
            before, now = (sum(s[name] for name in names) for s in (self._signals, signals))
            given = self._start.roles[names[0]].threshold
            levels |= dict.fromkeys(names, _moved(given, own, now / before if before else 1.0))
        changes = per_node_changes(self._start, "threshold", levels, self._own_thresholds)
        return scenario.replace(changes)

    def design(self, point: Floats) -> Scenario:
        """Return the design at a point, in which only the settings to vary have changed."""
        return self.candidate(point) if self._own_thresholds else self._placed(point)

    def _placed(self, point: Floats) -> Scenario:
        """Return the scenario with the molecules and positions of a point."""
        _, shares, moves, _ = np.split(point, self._cuts)
        changes = self._molecules(shares) if self._senders else {}
        for role, move in zip(self._relays, moves.reshape(-1, len(self._moves)), strict=True):
            shift = move @ self._moves
            digits = 3 - math.floor(math.log10(np.linalg.norm(self._moves[0])))
            position = [
                round(x + dx, digits) if round(dx, digits) else x
                for x, dx in zip(role.node.position, shift.tolist(), strict=True)
            ]
            changes[role.dotted("position")] = position
        return self._scenario.replace(changes)

    def _molecules(self, steps: Floats) -> dict[str, Any]:
        """Return the changes that share the same total of molecules anew among the senders.

        All senders use one table, so the same total at level 1 is also the same mean for each bit.
        """
        counts = {role.name: role.molecules for role in self._start if role.children}
        given = np.array([role.molecules for role in self._senders])
        # Only under on/off keying is the budget itself a total of releases at level 1.
        budget = self._scenario.molecule_budget if self._start.alphabet.is_on_off else None
        unspent = budget - sum(counts.values()) if budget else 0
        shares = np.cumsum(given * np.exp(_MOLECULE_STEP * steps))
        split = np.diff(np.rint(shares / shares[-1] * (given.sum() + unspent)), prepend=0)
        counts |= {role.name: int(count) for role, count in zip(self._senders, split, strict=True)}
        return per_node_changes(self._start, "molecules", counts) | {"molecule_budget": None}


def per_node_changes(
    network: Network, key: str, values: Mapping[str, Any], alone: bool = True
) -> dict[str, Any]:
    """Return the scenario changes that give each named role its own value of a key.

    If `alone`, the key is also unset wherever else it was given, such as for the whole scenario.
    """
    wider = (s for role in network for s in role.scopes if getattr(s.table, key) is not None)
    unset = {scope.prefix + key: None for scope in wider if alone}
    return unset | {network.roles[name].dotted(key): x for name, x in values.items()}


def _moved(given: Any, steps: Floats, factor: float) -> float | list[float]:
    """Return a node's threshold, or its ascending thresholds, after these steps and a scaling."""
    levels = np.maximum(np.ravel(given), 0.5)
    steps = np.interp(np.linspace(0, 1, len(levels)), np.linspace(0, 1, len(steps)), steps)
    # Higher thresholds take relatively smaller steps, since the levels are no further apart there.
    levels *= np.exp(_THRESHOLD_STEP * steps / np.arange(1, len(levels) + 1)) * factor
    moved = sorted(float(f"{level:.4g}") for level in levels)
    return moved if len(moved) > 1 else moved[0]


def _signals(network: Network) -> dict[str, float]:
    return {role.name: expectations.signal(network, role).sum() for role in network.receivers}


def _moves(network: Network) -> Floats:
    """Return a relay's unit steps, as an array of shape (directions, 3).

    The steps stay in the line or plane that the nodes and the flow span.
    """
    positions = {role.name: np.array(role.node.position) for role in network}
    hop = min(np.linalg.norm(positions[a] - positions[b]) for a, b in network.graph.edges)
    first, *rest = positions.values()
    spans = [position - first for position in rest] + [np.array(network.scenario.flow)]
    _, extents, directions = np.linalg.svd([s / np.linalg.norm(s) for s in spans if s.any()])
    return np.asarray(_POSITION_STEP * hop * directions[: np.count_nonzero(extents > 1e-6)])
