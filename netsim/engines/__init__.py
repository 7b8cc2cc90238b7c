"""The engines, which turn a network and a seed into a tally of errors.

Each engine is the `ENGINE` of the module that has its name.
"""

from netsim.engines.base import Engine, engine_named
from netsim.network.network import Network
from netsim.scenario.scenario import Scenario

__all__ = ["Engine", "engine_named", "engine_of", "network_of"]


def engine_of(network: Network) -> Engine:
    return engine_named(network.scenario.engine)


def network_of(scenario: Scenario) -> Network:
    """Resolve a scenario into a network, with the keys that its engine fixes."""
    return Network(scenario, engine_named(scenario.engine).fixed_keys)
