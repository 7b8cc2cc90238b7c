"""Channels whose pulse the user gives as the key `response`: a table or a function."""

import copy
import hashlib
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, Self, cast

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError, listed
from netsim.physics import Medium, Physics
from netsim.physics.tabulated import Curves, Tabulated
from netsim.scenario import limits
from netsim.scenario.channels.base import Channel, Law
from netsim.scenario.keys import Keys
from netsim.scenario.responses.curve import Curve

# A response table raises a warning if it passes any of these limits.
_CUT_TAIL = 0.01  # its last value, as a share of its peak
_UNEQUAL_EDGES = 1.01  # the ratio of the longest edge to the shortest
_CROWDED = 5  # the mean number of samples between two of its points
_WHOLE_CHANNEL = "the response is the whole channel"


class _Given(Channel):
    """A channel whose mean counts come from the user, and not from diffusion formulas."""

    description = "a given response"
    law = Law.POISSON
    replaces = (*Channel.replaces, "diffusion", "degradation", "flow", "radius", "receiver")
    ignored: ClassVar = dict.fromkeys((*replaces[:-1], "absorption", "observation"), _WHOLE_CHANNEL)
    likely_mistake = "A response is the mean count for one molecule, at times in seconds"

    curves: Curves

    def solved(self, molecule_type: str, medium: Medium) -> Physics:
        return Tabulated(self.sites, medium, self.curves)

    @cached_property
    def digest(self) -> str:
        """The digest of the values, rounded to the seven digits on which all machines agree."""
        values = hashlib.sha256(self.curves.which.tobytes())
        for array in (*self.curves.times, *self.curves.counts):
            mantissa, exponent = np.frexp(array)
            values.update(mantissa.astype("<f4").tobytes() + exponent.astype("<i4").tobytes())
        return values.hexdigest()

    def _with_curves(self, times: list[Floats], counts: list[Floats], which: Any) -> Self:
        twin = copy.copy(self)
        twin.curves = Curves(times, counts, which)
        return twin


class ResponseTable(_Given):
    """A channel with one tabulated pulse, which serves every edge whatever its length."""

    ignored = _Given.ignored | {"outlet": _WHOLE_CHANNEL}
    depends_on_positions = False

    @staticmethod
    def is_chosen(keys: Keys) -> bool:
        return isinstance(keys.response, Curve)

    def evaluated(self, times: Callable[..., Floats], size: int) -> Self:
        given, counts = cast(Curve, self.keys.response).arrays
        return self._with_curves([given], [counts], np.zeros((len(self.sites.names),) * 2, int))

    def check(self) -> None:
        for molecule_type, listeners in self.listeners.items():
            for name in listeners:
                senders = self.senders[molecule_type]
                if others := [other for other in senders if not self.graph.has_edge(other, name)]:
                    raise InputError(
                        f"a response table is the pulse along an edge, and {name} also hears "
                        f'{listed(others, 3)}; use scheme = "MM-MH" and a type for each sender, or '
                        "a function(offset, times) in Python"
                    )

    def advice(self, sample_times: Floats) -> Iterator[str]:
        (times,), (counts,), _ = self.curves
        if (left := counts[-1] / counts.max()) > _CUT_TAIL:
            yield (
                f"the response ends at {left:.0%} of its peak, after {times[-1]:.3g} s, and is "
                "taken as 0 from there, so interference is understated; measure it for longer, "
                "extend it with a fitted tail, or check its baseline"
            )
        inside = sample_times[(sample_times >= times[0]) & (sample_times <= times[-1])]
        if len(inside) > _CROWDED * len(np.unique(np.searchsorted(times, inside))):
            yield (
                "the samples are much closer together than the response's own points, yet each "
                "counts as an independent reading, so the error rate may be far too low; take no "
                "more samples than your sensor gives independent readings, or tabulate the pulse "
                "as finely"
            )
        at = {name: role["position"] for name, role in self.graph.nodes(data=True)}
        lengths = {f"{a} → {b}": math.dist(at[a], at[b]) for a, b in self.graph.edges}
        extremes = [pick(lengths, key=lengths.__getitem__) for pick in (min, max)]
        if lengths[extremes[1]] > _UNEQUAL_EDGES * lengths[extremes[0]]:
            yield (
                "the one response table serves every edge, whatever its length, and these differ: "
                f"{listed(f'{edge} is {lengths[edge]:.3g} m' for edge in extremes)}; space the "
                "nodes evenly, or give a function(offset, times) in Python"
            )


class ResponseFunction(_Given):
    """A channel given as a function of time and of the offset between two nodes.

    The function is called in advance for all the values that a run needs. Workers and the store
    therefore use those values, and never its code.
    """

    @staticmethod
    def is_chosen(keys: Keys) -> bool:
        return callable(keys.response)

    def evaluated(self, times: Callable[..., Floats], size: int) -> Self:
        which = np.zeros((len(self.sites.names),) * 2, int)
        kinds: dict[tuple[float, ...], int] = {}  # Equal offsets and clock lags share a curve.
        for name, senders in self.senders.items():
            for receiver, sender in product(self.listeners[name].values(), senders.values()):
                offset = self.sites.position[receiver["site"]] - self.sites.outlet[sender["site"]]
                lateness = (receiver[part] - sender[part] for part in ("offset", "phase"))
                kind = *offset.tolist(), *lateness
                which[receiver["site"], sender["site"]] = kinds.setdefault(kind, len(kinds))
        if len(kinds) * size > limits.RESPONSES / 4:
            raise InputError(
                f"a response function at {len(kinds):,} offsets would fill a table past the limit; "
                "use fewer bits, samples or nodes, or more molecule types"
            )
        grids = {lags: times(*lags) for lags in {kind[3:] for kind in kinds}}
        counts = [self._called(np.array(kind[:3]), grids[kind[3:]]) for kind in kinds]
        return self._with_curves([grids[kind[3:]] for kind in kinds], counts, which)

    def _called(self, offset: Floats, times: Floats) -> Floats:
        """Call the user's function, and refuse a result that cannot be a mean count."""
        where = f"response at the offset ({', '.join(f'{x:.3g}' for x in offset)}) m"
        try:
            counts = np.array(cast(Any, self.keys.response)(offset, times.copy()), float)
        except Exception as error:
            raise InputError(f"{where} raised {type(error).__name__}: {error}") from error
        if counts.shape != times.shape:
            raise InputError(f"{where} gave shape {counts.shape} for times of shape {times.shape}")
        # A difference of two nearly equal terms, as in an absorbed share, may round to below 0.
        floor = -1e-12 * np.abs(counts).max(initial=0, where=np.isfinite(counts))
        if (bad := ~(np.isfinite(counts) & (counts >= floor))).any():
            raise InputError(
                f"{where} gave {counts[bad][0]:g} at {times[bad][0]:.3g} s; a mean count is finite "
                "and not negative"
            )
        return counts.clip(0)
