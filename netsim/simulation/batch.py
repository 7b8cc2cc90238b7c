"""One SimPy run, which carries a batch of independent trials."""

import copy
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from netsim.arrays import Bits, Floats
from netsim.errors import SimulationError
from netsim.network.expectations import knowledge
from netsim.network.messages import draw_messages
from netsim.network.network import Network
from netsim.simulation.channel import Channel
from netsim.simulation.events import Clock
from netsim.simulation.guard import started
from netsim.simulation.nodes import Role, node_process
from netsim.simulation.record import Record


def generators(
    nodes: Collection[str], seed: np.random.SeedSequence
) -> tuple[np.random.Generator, np.random.Generator, dict[str, np.random.Generator]]:
    """For the bits, the water and each node: what one strategy draws changes no other draw."""
    bits, channel, *own = map(np.random.default_rng, copy.copy(seed).spawn(2 + len(nodes)))
    return bits, channel, dict(zip(nodes, own, strict=True))


def run_batch(
    network: Network,
    channel_type: Callable[[Clock, Network, int, np.random.Generator, int], Channel],
    trials: int,
    seed: np.random.SeedSequence,
    traced: int = 0,
    with_samples: bool = False,
    messages: Mapping[str, Bits] | None = None,
    thresholds: Mapping[str, Floats] | None = None,
) -> dict[str, Record]:
    """Each node's record of `trials` transmissions, the first `traced` of them in detail.

    `thresholds` gives built-in strategies a ξ for each trial, in place of the network's.
    """
    bits_rng, channel_rng, node_rngs = generators(network.nodes, seed)
    messages = messages or draw_messages(network, trials, bits_rng)
    clock = Clock(network.bit_interval)
    channel = channel_type(clock, network, trials, channel_rng, traced * with_samples)
    clock.process(channel.run())

    records, roles = {}, defaultdict(list)
    shared = (node.name for node in network if node.children and node.name != node.host)
    history = {name: np.zeros((network.bits, trials)) for name in shared}
    for node in network:
        record = records[node.name] = Record(node, network.bits, trials, traced)
        if node.role == "source":
            record.bits = messages[node.name]
        elif with_samples:
            record.samples = np.zeros(
                (network.bits, len(node.branches), network.scenario.samples, traced)
            )
        known = knowledge(network, node, trials, node_rngs[node.name], history)
        if thresholds and node.name in thresholds:
            known = replace(known, threshold=cast(float, thresholds[node.name]))
        strategy = started(node, known)
        roles[node.host].append(Role(network, node, strategy, record, history.get(node.name)))
    for own in roles.values():
        clock.process(node_process(own, channel))
    try:
        clock.run()
    except SimulationError as error:
        # SimPy raises a copy; the original holds the strategy's own traceback.
        raise (error.__cause__ or error) from (error.__cause__ or error).__cause__
    return records
