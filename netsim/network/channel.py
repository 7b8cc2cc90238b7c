"""Which physics a network's molecules obey."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError
from netsim.physics import Physics, Sites
from netsim.physics.passive import Passive
from netsim.physics.tabulated import Curves, Tabulated
from netsim.scenario import limits, scopes
from netsim.scenario.curve import Curve

if TYPE_CHECKING:
    from netsim.network.network import Network

_OVERVIEW = 200  # further times, from which the warnings can judge other spacings


def physics_of(network: "Network", molecule_type: str) -> Physics:
    shared = network.sites, network.media[molecule_type]
    if network.curves:
        return Tabulated(*shared, network.curves)
    if network.scenario.receiver == "passive":
        return Passive(*shared, network.scenario.observation == "uniform")
    from netsim.physics.absorbing import Absorbing  # only these runs wait for the solver

    spheres = {
        node.site: math.inf if isinstance(node.absorption, str) else node.absorption
        for node in network.listeners(molecule_type)
    }
    senders = dict.fromkeys(node.site for node in network.senders(molecule_type))
    return Absorbing(*shared, spheres, tuple(senders))


def sites_of(network: "Network") -> Sites:
    nodes = [roles[0] for roles in network.hosts.values()]
    position = np.array([node.position for node in nodes])
    outlet = np.array([scopes.setting(network.scopes(node), "outlet") for node in nodes])
    radius = np.array([node.radius for node in nodes])
    return Sites(position, radius, position + outlet, tuple(network.hosts))


def curves_of(network: "Network", times: Floats | None = None) -> Curves | None:
    """The scenario's own `response`. A function is asked here, once, for all that a run needs.

    Workers and the store so go by its values, and never by its code. `times` replaces a run's.
    """
    response, sites = network.scenario.response, network.sites
    if response is None:
        return None
    which = np.zeros((len(sites.names),) * 2, np.int64)
    if isinstance(response, Curve):
        times, counts = response.arrays
        return Curves([times], [counts], which)

    kinds: dict[tuple[float, ...], int] = {}  # by offset and lateness
    for molecule_type in network.media:
        for receiver in network.listeners(molecule_type):
            for sender in network.senders(molecule_type):
                offset = sites.position[receiver.site] - sites.outlet[sender.site]
                kind = *offset.tolist(), receiver.clock_offset - sender.clock_offset
                which[receiver.site, sender.site] = kinds.setdefault(kind, len(kinds))
    if len(kinds) * network.intervals * network.scenario.samples > limits.RESPONSES / 4:
        raise InputError(
            f"a response function at {len(kinds):,} offsets would fill a table past the limit; use "
            "fewer bits, samples or nodes, or more molecule types"
        )
    lates = {late for *_, late in kinds}
    grids = {late: _needed(network, late) if times is None else times for late in lates}
    counts = [_asked(response, np.array(offset), grids[late]) for *offset, late in kinds]
    return Curves([grids[late] for *_, late in kinds], counts, which)


def _needed(network: "Network", lateness: float) -> Floats:
    """The time from any release to any later sample: as it is, and as the nodes suppose."""
    starts = np.arange(-1, network.intervals + 1)[:, None] * network.bit_interval
    sampled = ((starts + late) + network.sample_times for late in (lateness, 0.0))
    overview = np.geomspace(network.spacing / 1000, starts.max(), _OVERVIEW)
    times = np.unique(np.concatenate([*sampled, overview], axis=None))
    return np.asarray(times[network.snapped(times) > 0])


def _asked(response: Callable[[Floats, Floats], Any], offset: Floats, times: Floats) -> Floats:
    where = f"response at the offset ({', '.join(f'{x:.3g}' for x in offset)}) m"
    try:
        counts = np.array(response(offset, times.copy()), float)
    except Exception as error:
        raise InputError(f"{where} raised {type(error).__name__}: {error}") from error
    if counts.shape != times.shape:
        raise InputError(f"{where} gave shape {counts.shape} for times of shape {times.shape}")
    # A difference of two nearly equal terms, as in an absorbed share, may round to just below 0.
    floor = -1e-12 * np.abs(counts).max(initial=0, where=np.isfinite(counts))
    if (bad := ~(np.isfinite(counts) & (counts >= floor))).any():
        raise InputError(
            f"{where} gave {counts[bad][0]:g} at {times[bad][0]:.3g} s; a mean count is finite and "
            "not negative"
        )
    return counts.clip(0)
