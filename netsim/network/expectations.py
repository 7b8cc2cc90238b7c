"""Tells each node what it can know, and no more."""

from functools import partial
from typing import get_args

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, suggestion
from netsim.network import responses
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.strategies.knowledge import Knowledge, Relation


def knowledge(network: Network, node: Node, trials: int, rng: np.random.Generator) -> Knowledge:
    assert not isinstance(node.threshold, str), "thresholds are chosen before a run"
    return Knowledge(
        name=node.name,
        trials=trials,
        bits=network.bits,
        p1=network.scenario.p1,
        threshold=np.nan if node.threshold is None else node.threshold,
        molecules=node.molecules,
        gain=np.nan if node.gain is None else node.gain,
        fusion=node.fusion,
        branches=node.branches,
        weights=sample_weights(network, node),
        noise=background(network, node),
        rng=rng,
        _responses=partial(expected, network, node),
    )


def background(network: Network, node: Node) -> Floats:
    """(branches, 1): the noise in each of a node's counts."""
    return np.asarray(network.scenario.noise * sample_weights(network, node).sum(1, keepdims=True))


def sample_weights(network: Network, node: Node) -> Floats:
    """(branches, M)"""
    rows = [responses.weights(network, node, branch.molecule_type) for branch in node.branches]
    return np.reshape(rows, (-1, network.scenario.samples))


def signal(network: Network, node: Node) -> Floats:
    """(branches,): the count that a 1 from a node's parents adds to that same bit."""
    return expected(network, node, ("parents",))[:, network.bits - 1]


def expected(network: Network, node: Node, relations: tuple[Relation, ...]) -> Floats:
    """(branches, 2L - 1): the responses to a 1 from these senders, with no clock offsets."""

    def compute() -> Floats:
        names = set().union(*(_related(network, node, relation) for relation in relations))
        total = np.zeros((len(node.branches), 2 * network.bits - 1))
        for row, branch in zip(total, node.branches, strict=True):
            senders = [s for s in network.senders(branch.molecule_type) if s.name in names]
            molecules = np.array([sender.molecules for sender in senders], float)
            row += molecules @ responses.by_bit(network, node, branch, senders, nominal=True)
        total.flags.writeable = False  # every batch's strategy gets this one array
        return total

    return network.cached(("expected", node.name, relations), compute)


def _related(network: Network, node: Node, relation: Relation) -> set[str]:
    stream = {other.name for other in network if other.source == node.source}
    groups = {
        "self": {node.name},
        "parents": set(node.parents),
        "children": set(node.children),
        "stream": stream,
        "others": set(network.nodes) - stream,
    }
    if relation not in groups:
        raise InputError(f"cannot expect {relation!r}; {suggestion(relation, get_args(Relation))}")
    return groups[relation]
