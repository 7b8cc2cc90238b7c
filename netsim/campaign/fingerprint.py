"""A digest of users' own strategies, so that stored counts are dropped when one changes.

Two nets catch a change. One reads the code and all that it refers to. The other runs a few
trials, and so also notices a data file or an environment variable. In doubt, there is no digest
and nothing is reused.
"""

import hashlib

import numpy as np

from netsim.campaign.code_digest import Reading
from netsim.campaign.first_digest import first_digest
from netsim.engines.poisson import ENGINE as POISSON
from netsim.network.identity import digest
from netsim.network.network import Network
from netsim.strategies import registry
from netsim.strategies.base import Strategy

_LATER = "2:"  # starts a digest that netsim 0.1 could not have given


def custom_strategies(network: Network) -> list[type[Strategy]]:
    used = dict.fromkeys(node.strategy for node in network)
    return [strategy for strategy in used if not registry.is_built_in(strategy)]


def of_code(strategy: type[Strategy]) -> str:
    """Raises if the strategy refers to something that cannot be read."""
    whole = Reading(strategy)
    return first_digest(strategy, whole) or _LATER + whole.digest


def of_behaviour(network: Network) -> str | None:
    """None if the trials fail."""
    open_thresholds = {node.name: 10.0 for node in network if isinstance(node.threshold, str)}
    open_gains = {node.name: 1.0 for node in network if node.amplifies and node.gain is None}
    probe = network.tuned("threshold", open_thresholds).tuned("gain", open_gains)
    trials = min(16, POISSON.batch_limit(network))
    try:
        records = POISSON.record(probe, trials, np.random.SeedSequence(0), traced=trials).values()
    except Exception:
        return None
    arrays = [array for r in records for array in (r.bits, r.thresholds, r.releases)]
    return digest([hashlib.sha256(a.astype(np.float32).tobytes()).hexdigest() for a in arrays])
