"""One SimPy run, which carries a batch of independent trials."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from netsim.arrays import Bits
from netsim.errors import SimulationError
from netsim.network.expectations import knowledge
from netsim.network.messages import draw_message
from netsim.network.network import Network
from netsim.simulation.channel import Channel
from netsim.simulation.events import Clock
from netsim.simulation.guard import started
from netsim.simulation.nodes import Role, node_process
from netsim.simulation.record import Record


def generators(
    network: Network, seed: np.random.SeedSequence
) -> tuple[np.random.Generator, np.random.Generator, dict[str, np.random.Generator]]:
    """For the bits, the water and each node: what one strategy draws changes no other draw."""
    bits, channel, *nodes = map(np.random.default_rng, seed.spawn(2 + len(network.nodes)))
    return bits, channel, dict(zip(network.nodes, nodes, strict=True))


def run_batch(
    network: Network,
    channel_type: Callable[[Clock, Network, int, np.random.Generator, int], Channel],
    trials: int,
    seed: np.random.SeedSequence,
    traced: int = 0,
    with_samples: bool = False,
    messages: Mapping[str, Bits] | None = None,
) -> dict[str, Record]:
    """Each node's record of `trials` transmissions, the first `traced` of them in detail."""
    bits_rng, channel_rng, node_rngs = generators(network, seed)
    clock = Clock(network.bit_interval)
    channel = channel_type(clock, network, trials, channel_rng, traced * with_samples)
    clock.process(channel.run())

    records, roles = {}, defaultdict(list)
    shared = (node.name for node in network if node.children and node.name != node.host)
    history = {name: np.zeros((network.bits, trials)) for name in shared}
    for node in network:
        record = records[node.name] = Record(node, network.bits, trials, traced)
        if node.role == "source":
            given = (messages or {}).get(node.name)
            record.bits = draw_message(network, trials, bits_rng) if given is None else given
        elif with_samples:
            record.samples = np.zeros(
                (network.bits, len(node.branches), network.scenario.samples, traced)
            )
        strategy = started(node, knowledge(network, node, trials, node_rngs[node.name], history))
        roles[node.host].append(Role(network, node, strategy, record, history.get(node.name)))
    for own in roles.values():
        clock.process(node_process(own, channel))
    try:
        clock.run()
    except SimulationError as error:
        # SimPy raises a copy; the original holds the strategy's own traceback.
        raise (error.__cause__ or error) from (error.__cause__ or error).__cause__
    return records
