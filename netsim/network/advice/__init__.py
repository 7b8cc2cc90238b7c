"""Warnings about a network whose numbers would be right for the model, but misleading."""

from netsim.network.advice import sampling, settings, streams
from netsim.network.advice.idle import advice as on_keys
from netsim.network.network import Network

__all__ = ["on_keys", "on_network"]


def on_network(network: Network) -> list[str]:
    """What holds whichever engine runs it."""
    doubts = [doubt for kind in (sampling, settings, streams) for doubt in kind.advice(network)]
    return [*doubts, *network.channel.advice(network.schedule.sample_times)]
