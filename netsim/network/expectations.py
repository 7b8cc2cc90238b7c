"""Tells each node what it can know, and no more."""

from collections.abc import Mapping
from functools import partial
from typing import get_args

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError, suggestion
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.knowledge import Branch, Knowledge, OwnReleases, Relation

# What each role of a shared node has released so far, (L, trials), with 0 for what is yet to come.
History = Mapping[str, Floats]


def knowledge(
    network: Network,
    role: Role,
    trials: int,
    rng: np.random.Generator,
    history: History | None = None,
) -> Knowledge:
    assert not isinstance(role.threshold, str), "thresholds are chosen before a run"
    return Knowledge(
        name=role.node.name,
        trials=trials,
        bits=network.bits,
        p1=network.scenario.p1,
        threshold=np.nan if role.threshold is None else role.threshold,
        molecules=role.molecules,
        gain=np.nan if role.gain is None else role.gain,
        fusion=role.fusion,
        branches=role.branches,
        weights=sample_weights(network, role),
        noise=background(network, role),
        rng=rng,
        _responses=partial(expected, network, role),
        stream=role.stream,
        lookahead=role.lookahead,
        _elsewhere=partial(_elsewhere, network, role, history or {}),
    )


def background(network: Network, role: Role) -> Floats:
    """(branches, 1): the noise in each of a node's counts."""
    return np.asarray(network.scenario.noise * sample_weights(network, role).sum(1, keepdims=True))


def sample_weights(network: Network, role: Role) -> Floats:
    """(branches, M)"""

    def compute() -> Floats:
        rows = [network.plan.weights(role, branch.molecule_type) for branch in role.branches]
        return np.reshape(rows, (-1, network.scenario.samples))

    return network.cached(("weights", role.name), compute).copy()  # which a strategy may change


def signal(network: Network, role: Role) -> Floats:
    """(branches,): the count that a 1 from a node's parents adds to that same bit."""
    return expected(network, role, ("parents",))[:, network.bits - 1]


def expected(
    network: Network, role: Role, relations: tuple[Relation, ...], by_sample: bool = False
) -> Floats:
    """(branches, 2L - 1): the responses to a 1 from these senders, with no clock offsets.

    `by_sample` gives (branches, M, 2L - 1), without weights.
    """

    def compute() -> Floats:
        names = set().union(*(_related(network, role, relation) for relation in relations))
        total = []
        for branch in role.branches:
            senders = [s for s in network.senders(branch.molecule_type) if s.name in names]
            molecules = np.array([sender.molecules for sender in senders], float)
            total.append(_heard(network, role, branch, senders, molecules, by_sample))
        shape = (len(total), *[network.scenario.samples] * by_sample, 2 * network.bits - 1)
        shared = np.reshape(total, shape)
        shared.flags.writeable = False  # every batch's strategy gets this one array
        return shared

    return network.cached(("expected", role.name, relations, by_sample), compute)


def other_roles(network: Network, role: Role, by_sample: bool = False) -> dict[str, Floats]:
    """As `expected`, the response to one molecule from each other role of this node's host."""

    def compute() -> dict[str, Floats]:
        types = dict.fromkeys(branch.molecule_type for branch in role.branches)
        siblings = [s for t in types for s in network.senders(t) if s.node == role.node]
        found = {}
        for other in (sibling for sibling in siblings if sibling.name != role.name):
            heard = ([other] * (other.emits == branch.molecule_type) for branch in role.branches)
            rows = zip(role.branches, heard, strict=True)
            found[other.name] = np.array(
                [_heard(network, role, b, s, np.ones(len(s)), by_sample) for b, s in rows]
            )
        return found

    return network.cached(("other roles", role.name, by_sample), compute)


def _elsewhere(
    network: Network, role: Role, history: History, by_sample: bool
) -> list[OwnReleases]:
    heard = other_roles(network, role, by_sample)
    return [OwnReleases(heard[name], history[name]) for name in heard if name in history]


def _heard(
    network: Network,
    role: Role,
    branch: Branch,
    senders: list[Role],
    amounts: Floats,
    by_sample: bool,
) -> Floats:
    if by_sample:
        each = network.plan.by_sample(role, branch, senders)
        return np.tensordot(amounts, each, 1).T
    return amounts @ network.plan.by_bit(role, branch, senders)


def _related(network: Network, role: Role, relation: Relation) -> set[str]:
    stream = {other.name for other in network if other.source == role.source}
    groups = {
        "self": {role.name},
        "parents": set(role.parents),
        "children": set(role.children),
        "stream": stream,
        "others": {other.name for other in network if other.node != role.node} - stream,
    }
    if relation not in groups:
        raise InputError(f"cannot expect {relation!r}; {suggestion(relation, get_args(Relation))}")
    return groups[relation]
