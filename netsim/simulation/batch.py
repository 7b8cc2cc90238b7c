"""One SimPy run, which carries a batch of independent trials."""

import copy
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from netsim.common.arrays import Floats, Symbols
from netsim.errors import SimulationError
from netsim.network.expectations import knowledge
from netsim.network.messages import draw_messages
from netsim.network.network import Network
from netsim.simulation.channel_process import ChannelProcess
from netsim.simulation.events import Clock
from netsim.simulation.guard import started
from netsim.simulation.nodes import Transceiver, node_process
from netsim.simulation.record import Record


def generators(
    nodes: Collection[str], seed: np.random.SeedSequence
) -> tuple[np.random.Generator, np.random.Generator, dict[str, np.random.Generator]]:
    """Return the random generators for the messages, for the channel and for each node.

    They are independent, so what one strategy draws changes no other draw.
    """
    bits, channel, *own = map(np.random.default_rng, copy.copy(seed).spawn(2 + len(nodes)))
    return bits, channel, dict(zip(nodes, own, strict=True))


def run_batch(
    network: Network,
    channel_type: Callable[[Clock, Network, int, np.random.Generator, int], ChannelProcess],
    trials: int,
    seed: np.random.SeedSequence,
    traced: int = 0,
    with_samples: bool = False,
    messages: Mapping[str, Symbols] | None = None,
    thresholds: Mapping[str, Floats] | None = None,
) -> dict[str, Record]:
    """Simulate `trials` transmissions, and return the record of each role.

    The first `traced` trials are recorded in detail. If `thresholds` is given, the built-in
    strategies take their threshold ξ in each trial from it, and not from the network.
    """
    bits_rng, channel_rng, node_rngs = generators(network.roles, seed)
    messages = messages or draw_messages(network, trials, bits_rng)
    clock = Clock(network.schedule.slot_interval)
    channel = channel_type(clock, network, trials, channel_rng, traced * with_samples)
    clock.process(channel.run())

    records, transceivers = {}, defaultdict(list)
    samples, cells = network.schedule.samples, network.alphabet.cell_shape
    shared = (role.name for role in network if role.children and role.shares_node)
    history = {name: np.zeros((network.length, *cells, trials)) for name in shared}
    for role in network:
        record = records[role.name] = Record(role, network.length, trials, traced)
        if role.kind == "source":
            record.symbols = messages[role.name]
        elif with_samples:
            record.samples = np.zeros((network.length, len(role.branches), *cells, samples, traced))
        known = knowledge(network, role, trials, node_rngs[role.name], history)
        if thresholds and role.name in thresholds:
            known = replace(known, threshold=thresholds[role.name])
        strategy = started(role, known)
        transceivers[role.node.name].append(
            Transceiver(network, role, strategy, record, history.get(role.name))
        )
    if traced:
        channel.trace_into(records)
    for own in transceivers.values():
        clock.process(node_process(own, channel))
    try:
        clock.run()
    except SimulationError as error:
        # SimPy raises a copy; the original holds the strategy's own traceback.
        raise (error.__cause__ or error) from (error.__cause__ or error).__cause__
    return records
