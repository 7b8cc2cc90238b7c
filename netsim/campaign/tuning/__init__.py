"""Tuning chooses what a scenario leaves open: the gains of amplifiers, then the thresholds."""

from typing import cast

from netsim.campaign.tuning import gains, thresholds
from netsim.campaign.tuning.per_node import PerNodeSearch
from netsim.campaign.tuning.tables import TableSearch
from netsim.campaign.tuning.trials import Chosen, InProcess, JobRunner
from netsim.network.network import Network
from netsim.network.roles import Role

# The chosen values, by key and then by node. `_NOTES` holds other findings of the search.
Tuning = dict[str, Chosen]
_NOTES = "notes"
_WORTH_A_WARNING = 2  # times fewer errors


def choose(network: Network, workers: JobRunner | None = None) -> Tuning:
    """Return the gains and thresholds that the nodes choose by their plan, for random messages."""
    network, workers = network.planned.unscripted(), workers or InProcess()

    def with_rule(*rules: str) -> list[Role]:
        return [role for role in network if role.threshold in rules]

    levels: Chosen = {**thresholds.closed_form(network, with_rule("closed-form"))}
    tuning: Tuning = {"gain": {**gains.fair(network)}, "threshold": levels}

    def common(roles: list[Role]) -> PerNodeSearch | TableSearch:
        kind = PerNodeSearch if network.alphabet.is_on_off else TableSearch
        search = kind(applied(network, tuning), roles, workers)
        levels.update(search.trials.named(search.common))
        return search

    per_node, optimal = with_rule("per-node"), with_rule("optimal")
    if per_node and optimal:  # each search needs numbers for the other's nodes
        common(with_rule("per-node", "optimal"))
    if per_node:
        search = common(per_node)
        if len(per_node) > 1:
            levels.update(search.trials.named(search.best()))
    if optimal:
        search = common(optimal)
        if len(optimal) > 1:
            tuning[_NOTES] = {"per-node": search.improvement()}
    return tuning


def applied(network: Network, tuning: Tuning) -> Network:
    """Return the network with the chosen gains and thresholds."""
    return network.tuned("gain", tuning["gain"]).tuned("threshold", tuning["threshold"])


def advice(tuning: Tuning) -> list[str]:
    """Return a warning if a threshold for each node would do much better than the common one."""
    if cast(float, tuning.get(_NOTES, {}).get("per-node", 1)) < _WORTH_A_WARNING:
        return []
    return [
        'threshold = "optimal" is one value for all nodes, and here they need different ones; '
        'threshold = "per-node" gives less than half the errors'
    ]
