"""The impulse response: what each receiver sees of one release, without a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.engines import network_of
from netsim.errors import InputError
from netsim.late import pd
from netsim.network import channel
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.physics import Physics
from netsim.physics.tabulated import Tabulated
from netsim.scenario import limits, values
from netsim.scenario.scenario import Scenario, required
from netsim.scenario.units import TIME

_POINTS = 300
_INTERVALS, _PEAKS = 3, 5  # the default times cover at least so many of each


def impulse_response(scenario: Scenario, times: Any = None) -> pd.DataFrame:
    """What each receiver sees of one release, without a run.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
    times : sequence of float or str, optional
        Since the release. By default they cover the pulse and three intervals.

    Returns
    -------
    pandas.DataFrame
        A row for each `sender`, `receiver` that hears it, and `time`. `probability` is for one
        molecule: inside then, or absorbed by then. `expected` is that times the sender's
        molecules.

    Examples
    --------
    >>> import netsim
    >>> rows = netsim.impulse_response(netsim.load("absorbing_link"), ["0.5 s", "10 s"])
    >>> rows.probability.round(4).tolist()
    [0.2874, 0.4501]
    """
    network = network_of(required(scenario))
    heard = list(pairs(network))
    when = usual_times(network) if times is None else read_times(times)
    if len(heard) * len(when) > limits.SAMPLE_ROWS:
        raise InputError(
            f"{len(heard):,} pairs of nodes at {len(when):,} times are past the limit of "
            f"{limits.SAMPLE_ROWS:,} rows; give fewer times"
        )
    physics = physics_at(network, when)
    # Over all time so far, which matters only to an absorbing receiver.
    chances = [physics[str(s.emits)].sample(r.site, s.site, when, np.inf) for s, r in heard]
    names = {
        "sender": [sender.host for sender, _ in heard],
        "receiver": [receiver.host for _, receiver in heard],
        "stream": [sender.stream for sender, _ in heard],
    }
    return pd.DataFrame(
        {
            **{
                name: np.repeat(np.array(cells, object), len(when)) for name, cells in names.items()
            },
            "time": np.tile(when, len(heard)),
            "probability": np.ravel(chances),
            "expected": np.ravel(
                [s.molecules * p for (s, _), p in zip(heard, chances, strict=True)]
            ),
        }
    )


def overview(network: Network) -> pd.DataFrame:
    """For each edge, when its pulse peaks and how much of it is counted in three intervals."""
    rows = []
    times = network.bit_interval * np.arange(3)[:, None] + network.sample_times
    for sender, receiver in edges(network):
        physics = network.physics(str(sender.emits))
        counts = sender.molecules * physics.sample(
            receiver.site, sender.site, times, network.spacing
        )
        peak = physics.peak_time(receiver.site, sender.site)
        rows.append([sender.name, receiver.host, peak, *counts.sum(axis=1)])
    return pd.DataFrame(
        rows, columns=["sender", "receiver", "peak", "signal", "next", "after next"]
    )


def pairs(network: Network) -> Iterator[tuple[Node, Node]]:
    """Each sender with each receiver that counts its type, whether or not an edge joins them."""
    return ((s, r) for s in network if s.emits for r in network.listeners(s.emits))


def edges(network: Network) -> Iterator[tuple[Node, Node]]:
    return ((sender, network.nodes[child]) for sender in network for child in sender.children)


def usual_times(network: Network) -> Floats:
    peak = max(network.physics(str(s.emits)).peak_time(r.site, s.site) for s, r in edges(network))
    end = max(_INTERVALS * network.bit_interval, _PEAKS * peak)
    # Close at first, where a pulse rises however long the interval is.
    return end * np.linspace(0, 1, _POINTS + 1) ** 2


def read_times(times: Any) -> Floats:
    if isinstance(times, str) or not np.iterable(times):
        times = [times]
    if not len(listed := list(times)):
        raise InputError("times is empty; give at least one")
    return np.array([values.argument("times", time, values.measure(TIME)) for time in listed])


def physics_at(network: Network, times: Floats) -> dict[str, Physics]:
    """By type. A response function is asked for these very times, and not interpolated."""
    physics = {name: network.physics(name) for name in network.media}
    if callable(network.scenario.response) and (times > 0).any():
        curves = channel.curves_of(network, np.unique(times[times > 0]))
        for name, each in physics.items():
            assert isinstance(each, Tabulated)
            assert curves
            physics[name] = replace(each, curves=curves)
    return physics
