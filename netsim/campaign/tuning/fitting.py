"""Each node's threshold is fitted to its expected counts, starting with the upstream nodes."""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from netsim.campaign.tuning import prediction, thresholds
from netsim.campaign.tuning.prediction import Records
from netsim.campaign.tuning.trials import Levels
from netsim.common.arrays import Floats
from netsim.engines import engine_of
from netsim.engines.importance.messages import tilted_messages
from netsim.engines.poisson import ENGINE as POISSON
from netsim.network.messages import draw_messages
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation.record import Record
from netsim.simulation.rehearsal import rehearsal


class Fit(NamedTuple):
    """Fitted thresholds, with the errors that they are expected to avoid and to leave."""

    levels: Levels
    avoided: float  # expected errors that the fit avoids, summed over the nodes
    remaining: float  # expected errors at an average destination


def assuming_no_errors(names: Collection[str], trials: int, tilted: bool, network: Network) -> Fit:
    """Fit thresholds to a network in which every decision is right, which needs no simulation.

    If `tilted`, the messages are drawn by importance sampling, in favour of those that cause
    errors.
    """
    rng = np.random.default_rng(0)
    messages, weights = draw_messages(network, trials, rng), np.ones(trials)
    if tilted:
        whole = engine_of(network).aims_at_errors
        messages, weights = tilted_messages(network, trials, rng, whole)
    records = {}
    for role in network:
        record = records[role.name] = Record(role, network.bits, trials, trials)
        record.symbols = messages[role.source]
        record.releases = np.multiply(role.molecules, record.symbols, dtype=float)
        if prediction.is_predictable(role):
            record.thresholds = rehearsal(network, role, messages, rng).transpose(1, 0, 2)
    return _fitted(network, names, records, weights)


def to_a_run(names: Collection[str], trials: int, network: Network) -> Fit:
    """Fit thresholds to a simulated run, including error propagation."""
    records = POISSON.record(network, trials, np.random.SeedSequence(0), trials)
    return _fitted(network, names, records, np.ones(trials))


def _fitted(network: Network, names: Collection[str], records: Records, weights: Floats) -> Fit:
    """Give each named node the threshold that minimises its expected errors in these records."""
    levels = {name: cast(float, network.roles[name].threshold) for name in names}
    avoided = []

    def fit_node(role: Role, counts: prediction.MeanCounts) -> Floats:
        if role.name not in levels:
            return counts.chance()
        given = levels[role.name]
        chance = cache(lambda level: counts.chance(level - given))
        # The best threshold lies between the counts for 0 and for 1, less the adaptive terms.
        excess = (counts.means - counts.thresholds + given).mean(axis=0)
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
        avoided.append((chance(given) - chance(least * step)).sum(axis=0) @ weights)
        return chance(least * step)

    wrong = prediction.chances(network, records, fit_node)
    remaining = np.mean([wrong[role.name].sum(axis=0) @ weights for role in network.destinations])
    return Fit(tuple(levels.values()), sum(avoided), float(remaining))
