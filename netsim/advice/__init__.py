"""Warnings about a network whose numbers would be right for the model, but misleading."""

from netsim.advice import channels, sampling, settings, streams
from netsim.advice.idle import advice as on_keys
from netsim.network.network import Network

__all__ = ["on_keys", "on_network"]


def on_network(network: Network) -> list[str]:
    """What holds whichever engine runs it."""
    return [
        doubt for kind in (sampling, settings, channels, streams) for doubt in kind.advice(network)
    ]
