"""The impulse response: what each receiver sees of one release, without a run."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.common.arrays import Floats
from netsim.engines import network_of
from netsim.errors import InputError
from netsim.network.listening import listeners_of
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.scenario import limits, values
from netsim.scenario.channels import Channel
from netsim.scenario.quantities.units import TIME
from netsim.scenario.scenario import Scenario, required

_POINTS = 300
_SLOTS, _PEAKS = 3, 5  # the default times span at least this many slots and peak times


class Pair(NamedTuple):
    """A sender, and a receiver that counts one of its molecule types."""

    sender: Role
    receiver: Role
    molecule_type: str

    @property
    def sites(self) -> tuple[int, int]:
        return self.receiver.node.site, self.sender.node.site

    @property
    def lateness(self) -> float:
        """How much later the waits put the receiver's slots than the sender's."""
        return self.receiver.shift - self.sender.shift


def impulse_response(scenario: Scenario, times: Any = None) -> pd.DataFrame:
    """Return what each receiver observes after one release, without running a simulation.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
    times : sequence of float or str, optional
        The times since the release. By default they cover the pulse and three slots.

    Returns
    -------
    pandas.DataFrame
        One row for each `sender`, `molecule_type`, `receiver` that hears it, and `time`.
        `probability` is the chance that one molecule is inside a passive receiver at that time, or
        has been absorbed by an absorbing one. `expected` is that times the sender's molecules.

    Examples
    --------
    >>> import netsim
    >>> rows = netsim.impulse_response(netsim.load("absorbing_link"), ["0.5 s", "10 s"])
    >>> rows.probability.round(4).tolist()
    [0.2874, 0.4501]
    """
    return response_table(network_of(required(scenario)), times)


def response_table(network: Network, times: Any = None) -> pd.DataFrame:
    """Return the table of `impulse_response` for a network that is already built."""
    heard = list(pairs(network))
    when = usual_times(network) if times is None else read_times(times)
    if len(heard) * len(when) > limits.SAMPLE_ROWS:
        raise InputError(
            f"{len(heard):,} pairs of nodes at {len(when):,} times are past the limit of "
            f"{limits.SAMPLE_ROWS:,} rows; give fewer times"
        )
    physics = channel_at(network, when).physics
    # The infinite window makes an absorbing receiver count everything since the release.
    probabilities = [physics(p.molecule_type).sample(*p.sites, when, np.inf) for p in heard]
    names = [(s.node.name, r.node.name, s.stream, molecule_type) for s, r, molecule_type in heard]
    *ends, types = np.repeat(np.array(names, object).reshape(-1, 4), len(when), axis=0).T
    table = dict(zip(("sender", "receiver", "stream"), ends, strict=True))
    table["time"] = np.tile(when, len(heard))
    table["probability"] = np.ravel(probabilities)
    molecules = np.repeat([pair.sender.molecules for pair in heard], len(when))
    table["expected"] = molecules * table["probability"]
    return pd.DataFrame(table | {"molecule_type": types})


def overview(network: Network) -> pd.DataFrame:
    """Return each edge's peak time, and the counts that one release causes in successive slots.

    The signal is the count in the release's own slot, as the receiver's wait places it.
    """
    rows, schedule = [], network.schedule
    times = schedule.slot_interval * np.arange(-1, 3)[:, None] + schedule.sample_times
    for pair in edges(network):
        physics = network.world.physics(pair.molecule_type)
        elapsed = schedule.snapped(times + pair.lateness)
        counts = pair.sender.molecules * physics.sample(*pair.sites, elapsed, schedule.spacing)
        names = pair.sender.name, pair.receiver.node.name, pair.molecule_type
        rows.append([*names, physics.peak_time(*pair.sites), pair.lateness, *counts.sum(axis=1)])
    slots = "before", "signal", "next", "after next"
    return pd.DataFrame(rows, columns=["sender", "receiver", "type", "peak", "lateness", *slots])


def pairs(network: Network) -> Iterator[Pair]:
    """Pair each sender with each receiver that counts its types, even without an edge."""
    for sender in network:
        for name in _types(network, sender):
            yield from (Pair(sender, each, name) for each in listeners_of(network, name))


def edges(network: Network) -> Iterator[Pair]:
    """Pair each sender with each of its children, once for each of its types."""
    for sender in network:
        for child in sender.children:
            yield from (Pair(sender, network.roles[child], t) for t in _types(network, sender))


def _types(network: Network, sender: Role) -> tuple[str, ...]:
    return network.alphabet.type_names(sender.emits) if sender.emits else ()


def usual_times(network: Network) -> Floats:
    """Return default times that cover the slowest pulse, and a few slots after the longest wait."""
    heard = list(edges(network))
    peak = max(network.world.physics(p.molecule_type).peak_time(*p.sites) for p in heard)
    wait = max(pair.lateness for pair in heard)
    end = max(wait + _SLOTS * network.schedule.slot_interval, _PEAKS * peak)
    # The times are densest at the start, to resolve the rise of a pulse in a long interval.
    return end * np.linspace(0, 1, _POINTS + 1) ** 2


def read_times(times: Any) -> Floats:
    """Convert a user's time, or sequence of times, to an array in seconds."""
    if isinstance(times, str) or not np.iterable(times):
        times = [times]
    if not len(listed := list(times)):
        raise InputError("times is empty; give at least one")
    return np.array([values.argument("times", time, values.measure(TIME)) for time in listed])


def channel_at(network: Network, times: Floats) -> Channel:
    """Return the channel with any response function evaluated at these times, not interpolated."""
    later = np.unique(times[times > 0])
    return (
        network.channel.evaluated(lambda *_: later, len(later)) if len(later) else network.channel
    )
