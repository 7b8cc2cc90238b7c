"""Settings that a scenario leaves to us: the gains of amplifiers, then the thresholds."""

from netsim.campaign.tuning import gains, thresholds
from netsim.campaign.tuning.per_node import PerNodeSearch
from netsim.campaign.tuning.trials import InProcess, JobRunner
from netsim.network.network import Network
from netsim.network.roles import Role

# By key, then by node. Under `_NOTES` is what the search found out besides.
Tuning = dict[str, dict[str, float]]
_NOTES = "notes"
_WORTH_A_WARNING = 2  # times fewer errors


def choose(network: Network, crew: JobRunner | None = None) -> Tuning:
    network, crew = network.unscripted(), crew or InProcess()

    def ruled(*rules: str) -> list[Role]:
        return [role for role in network if role.threshold in rules]

    levels = thresholds.closed_form(network, ruled("closed-form"))
    tuning = {"gain": gains.fair(network), "threshold": levels}

    def common(roles: list[Role]) -> PerNodeSearch:
        search = thresholds.CommonSearch(applied(network, tuning), roles, crew)
        levels.update(dict.fromkeys(search.trials.names, level := search.best()))
        return PerNodeSearch(search, level)

    own, alike = ruled("per-node"), ruled("optimal")
    if own and alike:  # each search needs numbers for the other's nodes
        common(ruled("per-node", "optimal"))
    if own:
        search = common(own)
        if len(own) > 1:
            levels.update(zip(search.trials.names, search.best(), strict=True))
    if alike:
        search = common(alike)
        if len(alike) > 1:
            tuning[_NOTES] = {"per-node": search.gain()}
    return tuning


def applied(network: Network, tuning: Tuning) -> Network:
    return network.tuned("gain", tuning["gain"]).tuned("threshold", tuning["threshold"])


def advice(tuning: Tuning) -> list[str]:
    if tuning.get(_NOTES, {}).get("per-node", 1) < _WORTH_A_WARNING:
        return []
    return [
        'threshold = "optimal" is one value for all nodes, and here they need different ones; '
        'threshold = "per-node" gives less than half the errors'
    ]
