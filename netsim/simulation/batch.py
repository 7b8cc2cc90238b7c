"""One SimPy run, which carries a batch of independent trials."""

import numpy as np

from netsim.errors import SimulationError
from netsim.network.expectations import knowledge
from netsim.network.messages import draw_message
from netsim.network.network import Network
from netsim.simulation.channel import Channel
from netsim.simulation.events import Clock
from netsim.simulation.guard import Guarded
from netsim.simulation.nodes import NodeProcess
from netsim.simulation.record import Record


def run_batch(
    network: Network,
    channel_type: type[Channel],
    trials: int,
    seed: np.random.SeedSequence,
    traced: int = 0,
) -> dict[str, Record]:
    """Each node's record of `trials` transmissions, the first `traced` of them in detail."""
    # Separate streams: what one strategy draws changes neither the bits nor the water.
    bits_rng, channel_rng, *node_rngs = map(
        np.random.default_rng, seed.spawn(2 + len(network.nodes))
    )
    clock = Clock(network.bit_interval)
    channel = channel_type(clock, network, trials, channel_rng)
    clock.process(channel.run())

    records = {}
    for node, rng in zip(network, node_rngs, strict=True):
        record = records[node.name] = Record(node, network.bits, trials, traced)
        if node.role == "source":
            record.bits = draw_message(network, trials, bits_rng)
        strategy = Guarded(node.strategy, knowledge(network, node, trials, rng))
        process = NodeProcess(node, strategy, channel, record)
        clock.process(getattr(process, node.role)())
    try:
        clock.run()
    except SimulationError as error:
        # SimPy raises a copy; the original holds the strategy's own traceback.
        raise (error.__cause__ or error) from (error.__cause__ or error).__cause__
    return records
