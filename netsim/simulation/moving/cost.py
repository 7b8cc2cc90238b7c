"""The time and memory that trials take when each has a geometry of its own.

A step is the series for one release in one sample of one trial, and takes about 2 ns.
"""

from typing import NamedTuple

import numpy as np

from netsim.errors import InputError
from netsim.network.listening import listeners_of
from netsim.network.network import Network
from netsim.simulation import poisson
from netsim.simulation.moving.reception import SERIES_LIMIT

_STEPS_AN_HOUR = 1.8e12
_MOST_HOURS = 2
_BATCH_STEPS = 2e9
_BATCH_BYTES = 250e6
_LARGEST_BATCH = 4_000
_CLOSED_FORM = 20  # the steps that it takes in place of the series
_CALL = 15_000  # the steps that a batch takes to set up one pair of nodes in one slot
_SET_UP = 30  # A batch prepares each step once, which costs as much as so many trials.


class _Cost(NamedTuple):
    steps: float  # in one trial
    overhead: float  # the steps of one batch, whatever its size
    size: float  # the bytes of one trial


def check(network: Network, trials: int) -> None:
    """Refuse a run that would take hours, or whose single trials would not fit in memory."""
    cost = _cost(network)
    remedy = "use fewer bits, nodes or samples, or more molecule types"
    if cost.size > _BATCH_BYTES:
        raise InputError(
            f"with {network.channel.description}, one trial would take {cost.size / 1e6:,.0f} MB, "
            f"past the limit of {_BATCH_BYTES / 1e6:.0f} MB; {remedy}"
        )
    batches = np.ceil(trials / batch_limit(network))
    if (hours := (trials * cost.steps + batches * cost.overhead) / _STEPS_AN_HOUR) > _MOST_HOURS:
        raise InputError(
            f"with {network.channel.description}, a trial's cost grows with the square of bits = "
            f"{network.bits:,}, and {trials:,} trials would take about {hours:,.0f} hours on one "
            f"core; run fewer trials, limit the channel's memory, or {remedy}"
        )


def batch_limit(network: Network) -> int:
    """Return the most trials that keep a batch small in memory and done within seconds."""
    cost = _cost(network)
    in_time = max(_BATCH_STEPS, 4 * cost.overhead) / cost.steps
    most = min(_BATCH_BYTES / cost.size, in_time, _LARGEST_BATCH)
    return int(np.clip(most, 1, poisson.batch_limit(network)))


def _cost(network: Network) -> _Cost:
    schedule = network.schedule
    slots, samples = network.length * schedule.slots, schedule.samples
    heard = min((slots + 1) / 2, schedule.memory or np.inf)  # releases, in the average slot
    steps = calls = 0.0
    values = 8.0 * samples + 3 * len(network.nodes)
    for name, medium in network.media.items():
        senders = network.senders(name)
        resting = sum(not sender.node.mobility for sender in senders)
        values += 4 * slots * len(senders)
        for role in listeners_of(network, name):
            fixed = 0 if role.node.mobility else resting
            taps = samples if role.is_weighted or role.observes or role.shares_node else 1
            # A release needs the closed form until it has spread well beyond the receiver.
            young = role.node.radius**2 / (4 * medium.diffusion * SERIES_LIMIT)
            young = min(heard, young / schedule.slot_interval)
            counts = slots * len(role.branches)
            steps += counts * (len(senders) - fixed) * samples * (heard + _CLOSED_FORM * young)
            steps += counts * fixed * (taps * heard / 3 + 2 * samples)
            calls += counts * len(senders)
            values += fixed * taps * schedule.total_slots + 3 * samples
    return _Cost(steps, _SET_UP * steps + _CALL * calls, 8 * values)
