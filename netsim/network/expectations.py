"""Tells each node what it can know, and no more."""

from collections.abc import Mapping
from functools import partial
from typing import get_args

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, suggestion
from netsim.network import responses
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.strategies.knowledge import Branch, Knowledge, OwnReleases, Relation

# What each role of a shared node has released so far, (L, trials), with 0 for what is yet to come.
History = Mapping[str, Floats]


def knowledge(
    network: Network,
    node: Node,
    trials: int,
    rng: np.random.Generator,
    history: History | None = None,
) -> Knowledge:
    assert not isinstance(node.threshold, str), "thresholds are chosen before a run"
    return Knowledge(
        name=node.host,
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
        stream=node.stream,
        lookahead=node.lookahead,
        _elsewhere=partial(_elsewhere, network, node, history or {}),
    )


def background(network: Network, node: Node) -> Floats:
    """(branches, 1): the noise in each of a node's counts."""
    return np.asarray(network.scenario.noise * sample_weights(network, node).sum(1, keepdims=True))


def sample_weights(network: Network, node: Node) -> Floats:
    """(branches, M)"""

    def compute() -> Floats:
        rows = [responses.weights(network, node, branch.molecule_type) for branch in node.branches]
        return np.reshape(rows, (-1, network.scenario.samples))

    return network.cached(("weights", node.name), compute).copy()  # which a strategy may change


def signal(network: Network, node: Node) -> Floats:
    """(branches,): the count that a 1 from a node's parents adds to that same bit."""
    return expected(network, node, ("parents",))[:, network.bits - 1]


def expected(
    network: Network, node: Node, relations: tuple[Relation, ...], by_sample: bool = False
) -> Floats:
    """(branches, 2L - 1): the responses to a 1 from these senders, with no clock offsets.

    `by_sample` gives (branches, M, 2L - 1), without weights.
    """

    def compute() -> Floats:
        names = set().union(*(_related(network, node, relation) for relation in relations))
        total = []
        for branch in node.branches:
            senders = [s for s in network.senders(branch.molecule_type) if s.name in names]
            molecules = np.array([sender.molecules for sender in senders], float)
            total.append(_heard(network, node, branch, senders, molecules, by_sample))
        shape = (len(total), *[network.scenario.samples] * by_sample, 2 * network.bits - 1)
        shared = np.reshape(total, shape)
        shared.flags.writeable = False  # every batch's strategy gets this one array
        return shared

    return network.cached(("expected", node.name, relations, by_sample), compute)


def other_roles(network: Network, node: Node, by_sample: bool = False) -> dict[str, Floats]:
    """As `expected`, the response to one molecule from each other role of this node's host."""

    def compute() -> dict[str, Floats]:
        types = dict.fromkeys(branch.molecule_type for branch in node.branches)
        roles = [r for t in types for r in network.senders(t) if r.host == node.host]
        found = {}
        for role in (role for role in roles if role.name != node.name):
            heard = ([role] * (role.emits == branch.molecule_type) for branch in node.branches)
            rows = zip(node.branches, heard, strict=True)
            found[role.name] = np.array(
                [_heard(network, node, b, s, np.ones(len(s)), by_sample) for b, s in rows]
            )
        return found

    return network.cached(("other roles", node.name, by_sample), compute)


def _elsewhere(
    network: Network, node: Node, history: History, by_sample: bool
) -> list[OwnReleases]:
    heard = other_roles(network, node, by_sample)
    return [OwnReleases(heard[name], history[name]) for name in heard if name in history]


def _heard(
    network: Network,
    node: Node,
    branch: Branch,
    senders: list[Node],
    amounts: Floats,
    by_sample: bool,
) -> Floats:
    if by_sample:
        each = responses.by_sample(network, node, branch, senders, nominal=True)
        return np.tensordot(amounts, each, 1).T
    return amounts @ responses.by_bit(network, node, branch, senders, nominal=True)


def _related(network: Network, node: Node, relation: Relation) -> set[str]:
    stream = {other.name for other in network if other.source == node.source}
    groups = {
        "self": {node.name},
        "parents": set(node.parents),
        "children": set(node.children),
        "stream": stream,
        "others": {other.name for other in network if other.host != node.host} - stream,
    }
    if relation not in groups:
        raise InputError(f"cannot expect {relation!r}; {suggestion(relation, get_args(Relation))}")
    return groups[relation]
