"""The impulse response: what each receiver sees of one release, without a run."""

from collections.abc import Iterator
from typing import Any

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
_INTERVALS, _PEAKS = 3, 5  # the default times span at least this many intervals and peak times


def impulse_response(scenario: Scenario, times: Any = None) -> pd.DataFrame:
    """Return what each receiver observes after one release, without running a simulation.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
    times : sequence of float or str, optional
        The times since the release. By default they cover the pulse and three intervals.

    Returns
    -------
    pandas.DataFrame
        One row for each `sender`, `receiver` that hears it, and `time`. `probability` is the
        chance that one molecule is inside a passive receiver at that time, or has been absorbed
        by an absorbing one. `expected` is that probability times the sender's molecules.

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
    probabilities = [
        physics(str(s.emits)).sample(r.node.site, s.node.site, when, np.inf) for s, r in heard
    ]
    names = [(sender.node.name, receiver.node.name, sender.stream) for sender, receiver in heard]
    cells = np.repeat(np.array(names, object).reshape(-1, 3), len(when), axis=0)
    table = dict(zip(("sender", "receiver", "stream"), cells.T, strict=True))
    table["time"] = np.tile(when, len(heard))
    table["probability"] = np.ravel(probabilities)
    table["expected"] = np.repeat([s.molecules for s, _ in heard], len(when)) * table["probability"]
    return pd.DataFrame(table)


def overview(network: Network) -> pd.DataFrame:
    """Return each edge's peak time, and the count expected in each of the first three intervals."""
    rows, schedule = [], network.schedule
    times = schedule.slot_interval * np.arange(3)[:, None] + schedule.sample_times
    for sender, receiver in edges(network):
        physics = network.world.physics(str(sender.emits))
        sites = receiver.node.site, sender.node.site
        counts = sender.molecules * physics.sample(*sites, times, schedule.spacing)
        peak = physics.peak_time(*sites)
        rows.append([sender.name, receiver.node.name, peak, *counts.sum(axis=1)])
    return pd.DataFrame(
        rows, columns=["sender", "receiver", "peak", "signal", "next", "after next"]
    )


def pairs(network: Network) -> Iterator[tuple[Role, Role]]:
    """Pair each sender with each receiver that counts its type, even without an edge."""
    return ((s, r) for s in network if s.emits for r in listeners_of(network, s.emits))


def edges(network: Network) -> Iterator[tuple[Role, Role]]:
    """Pair each sender with each of its children."""
    return ((sender, network.roles[child]) for sender in network for child in sender.children)


def usual_times(network: Network) -> Floats:
    """Return default times that cover both the slowest pulse and the first few intervals."""
    peak = max(
        network.world.physics(str(s.emits)).peak_time(r.node.site, s.node.site)
        for s, r in edges(network)
    )
    end = max(_INTERVALS * network.schedule.slot_interval, _PEAKS * peak)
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
