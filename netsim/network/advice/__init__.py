"""Warnings about a network whose numbers would be right for the model, but misleading."""

from netsim.network.advice import hooks, sampling, streams
from netsim.network.advice.idle import advice as on_keys
from netsim.network.network import Network

__all__ = ["on_keys", "on_network"]


def on_network(network: Network) -> list[str]:
    """Return the warnings about a network that apply whichever engine runs it."""
    found = [text for topic in (sampling, hooks, streams) for text in topic.advice(network)]
    return [*found, *network.channel.advice(network.schedule.sample_times)]
