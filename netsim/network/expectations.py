"""The counts that each node expects, and the `Knowledge` that its strategy is given."""

from collections.abc import Mapping
from functools import partial
from typing import get_args

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError, suggestion
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.expectation import OwnReleases
from netsim.signalling.knowledge import Branch, Knowledge, Relation

# This maps each role of a shared node to its releases, (L, trials). Future releases are still 0.
History = Mapping[str, Floats]


def knowledge(
    network: Network,
    role: Role,
    trials: int,
    rng: np.random.Generator,
    history: History | None = None,
) -> Knowledge:
    """Return all that a role's strategy may know in one batch of trials."""
    assert not isinstance(role.threshold, str), "thresholds are chosen before a run"
    return Knowledge(
        name=role.node.name,
        trials=trials,
        bits=network.length,
        p1=network.scenario.p1,
        threshold=np.nan if role.threshold is None else role.threshold,
        molecules=role.molecules,
        gain=np.nan if role.gain is None else role.gain,
        fusion=role.fusion,
        branches=role.branches,
        weights=sample_weights(network, role),
        noise=background(network.planned, role),
        rng=rng,
        _responses=partial(expected, network, role),
        stream=role.stream,
        lookahead=role.lookahead,
        _elsewhere=partial(_other_streams, network, role, history or {}),
        _alphabet=network.alphabet,
        _in_cells=role.in_cells,
    )


def background(network: Network, role: Role) -> Floats:
    """Return the mean noise in each of a role's counts, with the shape (branches, 1)."""
    return np.asarray(network.scenario.noise * sample_weights(network, role).sum(1, keepdims=True))


def sample_weights(network: Network, role: Role) -> Floats:
    """Return the weight of each sample in a role's counts, with the shape (branches, M)."""

    def compute() -> Floats:
        rows = [network.plan.weights(role, branch.molecule_type) for branch in role.branches]
        return np.reshape(rows, (-1, network.schedule.samples))

    return network.cached(("weights", role.name), compute).copy()  # A strategy may change it.


def signal(network: Network, role: Role) -> Floats:
    """Return what level 1 from a role's parents adds to that slot's count on each branch."""
    heard = expected(network, role, ("parents",))[..., network.length - 1]
    return heard if network.alphabet.is_on_off else heard[..., network.alphabet.slots - 1].mean(1)


def expected(
    network: Network, role: Role, relations: tuple[Relation, ...], by_sample: bool = False
) -> Floats:
    """Return the response that a role expects to a 1 from these groups of senders.

    The shape is (branches, 2L - 1), with the lags of `Responses.by_bit`. With `by_sample`, the
    samples are not weighted and summed, and the shape is (branches, M, 2L - 1). Other tables than
    on/off keying have the two further axes of `by_bit` after the branches.
    """

    def compute() -> Floats:
        names = set().union(*(_related(network, role, relation) for relation in relations))
        molecules = {name: network.roles[name].molecules for name in names}
        total = [_heard(network, role, branch, molecules, by_sample) for branch in role.branches]
        shared = np.array(total)
        shared.flags.writeable = False  # The strategies of all batches share this array.
        return shared

    return network.cached(("expected", role.name, relations, by_sample), compute)


def other_roles(network: Network, role: Role, by_sample: bool = False) -> dict[str, Floats]:
    """Return a role's response to one molecule from each other role of the same node.

    Each response has the layout that `expected` returns.
    """

    def response(name: str) -> Floats:
        return np.array([_heard(network, role, b, {name: 1}, by_sample) for b in role.branches])

    def compute() -> dict[str, Floats]:
        senders = (s for branch in role.branches for s in network.senders(branch.molecule_type))
        siblings = dict.fromkeys(s.name for s in senders if s.node == role.node)
        return {name: response(name) for name in siblings if name != role.name}

    return network.cached(("other roles", role.name, by_sample), compute)


def _other_streams(
    network: Network, role: Role, history: History, by_sample: bool
) -> list[OwnReleases]:
    """Pair a node's releases in its other streams with this role's response to them."""
    heard = other_roles(network, role, by_sample)
    return [OwnReleases(heard[name], history[name]) for name in heard if name in history]


def _heard(
    network: Network, role: Role, branch: Branch, molecules: Mapping[str, int], by_sample: bool
) -> Floats:
    """Return a branch's total response when each named role releases so many molecules."""
    senders = [s for s in network.senders(branch.molecule_type) if s.name in molecules]
    amounts: Floats = np.array([molecules[sender.name] for sender in senders], float)
    if by_sample:
        each = network.plan.by_sample(role, branch, senders)
        return np.tensordot(amounts, each, 1).swapaxes(-1, -2)
    return np.tensordot(amounts, network.plan.by_bit(role, branch, senders), 1)


def _related(network: Network, role: Role, relation: Relation) -> set[str]:
    """Return the names of the roles in one of the groups that `Knowledge.expect` takes."""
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
