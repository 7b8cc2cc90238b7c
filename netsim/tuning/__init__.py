"""Settings that a scenario leaves to us: the gains of amplifiers, then the thresholds."""

from netsim.network.network import Network
from netsim.tuning import gains, thresholds
from netsim.tuning.trials import Alone, Crew

Tuning = dict[str, dict[str, float]]  # by key, then by node


def choose(network: Network, crew: Crew | None = None) -> Tuning:
    network = network.unscripted()
    tuning = {"gain": gains.fair(network), "threshold": thresholds.closed_form(network)}
    tuning["threshold"] |= thresholds.optimal(applied(network, tuning), crew or Alone())
    return tuning


def applied(network: Network, tuning: Tuning) -> Network:
    for key, values in tuning.items():
        network = network.tuned(key, values)
    return network
