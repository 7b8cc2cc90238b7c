"""A threshold for each node, fitted to the counts that it can expect: upstream nodes first."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from netsim.campaign.tuning import prediction, thresholds
from netsim.campaign.tuning.trials import Levels
from netsim.common.arrays import Floats
from netsim.engines import engine_of
from netsim.engines.poisson import ENGINE as POISSON
from netsim.network.messages import draw_messages
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation.record import Record
from netsim.simulation.rehearsal import rehearsal


class Fit(NamedTuple):
    levels: Levels
    # The errors that it expects to spare the nodes, and to leave at a destination.
    spared: float
    left: float


def if_all_are_right(names: Collection[str], trials: int, tilted: bool, network: Network) -> Fit:
    """To a network in which no decision is wrong, which takes no simulation."""
    rng = np.random.default_rng(0)
    messages, weights = draw_messages(network, trials, rng), np.ones(trials)
    if tilted:
        from netsim.engines.importance.messages import (
            tilted_messages,  # which most runs need not wait for
        )

        whole = engine_of(network).aims_at_errors
        messages, weights = tilted_messages(network, trials, rng, whole)
    records = {}
    for role in network:
        record = records[role.name] = Record(role, network.bits, trials, trials)
        record.bits = messages[role.source]
        record.releases = np.multiply(role.molecules, record.bits, dtype=float)
        if prediction.is_predictable(role):
            record.thresholds = rehearsal(network, role, messages, rng).transpose(1, 0, 2)
    return _fitted(network, names, records, weights)


def to_a_run(names: Collection[str], trials: int, network: Network) -> Fit:
    """To a run at the present thresholds, with the interference that its errors cause."""
    records = POISSON.record(network, trials, np.random.SeedSequence(0), trials)
    return _fitted(network, names, records, np.ones(trials))


def _fitted(
    network: Network, names: Collection[str], records: Mapping[str, Record], weights: Floats
) -> Fit:
    levels = {name: float(network.roles[name].threshold or 0) for name in names}
    spared = []

    def judge(role: Role, outlook: prediction.MeanCounts) -> Floats:
        if role.name not in levels:
            return outlook.chance()
        given = levels[role.name]
        chance = cache(lambda level: outlook.chance(level - given))
        # What the counts exceed the adaptive terms by, for zeros and for ones.
        excess = (outlook.means - outlook.thresholds + given).mean(axis=0)
        low, high = np.percentile(excess, [5, 95]).clip(0)
        unit, grain = thresholds.scales(network, [role])
        # A step of a tenth of the count's standard deviation changes little.
        step = grain * max(1, round(np.sqrt(low * unit) / 10 / grain))
        least, most = int(low // step), int(high // step) + 1
        while least < most:  # bisect on the slope
            middle = (least + most) // 2
            here, above = (chance(n * step).sum(axis=0) @ weights for n in (middle, middle + 1))
            least, most = (least, middle) if here < above else (middle + 1, most)
            if here == above == 0:
                least = most = middle
        levels[role.name] = float(f"{least * step:.15g}")
        spared.append((chance(given) - chance(least * step)).sum(axis=0) @ weights)
        return chance(least * step)

    wrong = prediction.chances(network, records, judge)
    left = np.mean([wrong[role.name].sum(axis=0) @ weights for role in network.destinations])
    return Fit(tuple(levels.values()), sum(spared), float(left))
