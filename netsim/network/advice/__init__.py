"""Warnings about a network whose numbers would be right for the model, but misleading."""

from collections.abc import Callable, Sequence

from netsim.network.advice import fairness, hooks, idle, sampling, streams
from netsim.network.network import Network

__all__ = ["on_keys", "on_network"]


def on_keys(networks: Sequence[Network], engine_of: Callable[[Network], idle.Engine]) -> list[str]:
    """Return the warnings about the keys of a whole sweep, or of a single point."""
    return [*idle.advice(networks, engine_of), *fairness.advice(networks)]


def on_network(network: Network) -> list[str]:
    """Return the warnings about a network that apply whichever engine runs it."""
    found = [text for topic in (sampling, hooks, streams) for text in topic.advice(network)]
    return [*found, *network.channel.advice(network.schedule.sample_times)]
