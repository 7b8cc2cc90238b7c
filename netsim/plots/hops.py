"""The hops of a network, with the streams that they carry and their error rates."""

from collections import defaultdict

import numpy as np
import pandas as pd

from netsim.errors import InputError
from netsim.network.network import Network
from netsim.network.roles import Node, Role
from netsim.results.result import Result

Hop = tuple[Node, Node]
# A hop maps to the sending and the receiving role of each stream that takes it.
Hops = dict[Hop, list[tuple[Role, Role]]]


def of(network: Network) -> Hops:
    """Return each pair of a sending and a receiving node once, with the roles that use it."""
    hops: Hops = defaultdict(list)
    for role in network:
        for child in (network.roles[name] for name in role.children):
            hops[role.node, child.node].append((role, child))
    return hops


def error_rates(network: Network, result: Result | pd.DataFrame) -> "pd.Series[float]":
    """Return the error rate of the hop into each role, by the role's name."""
    table = result.nodes if isinstance(result, Result) else result
    if not isinstance(table, pd.DataFrame) or "hop_ber" not in table:
        raise InputError("result: expected what netsim.simulate returns, or its table `nodes`")
    table = table.set_index(["stream", "node"])
    if not table.index.is_unique:
        raise InputError("result: this table holds several points; select the rows of one")
    roles = [(role.stream, role.node.name) for role in network]
    positions = [role.node.position for role in network]
    if set(roles) != set(table.index) or not np.allclose(
        table[["x", "y", "z"]].loc[roles], positions, atol=1e-15
    ):
        raise InputError(
            "the result has other nodes, streams or positions than the scenario; "
            "pass the scenario that was simulated"
        )
    return table.hop_ber.loc[roles].set_axis(list(network.roles))


def name(network: Network, receiver: Role) -> str:
    """Return the name of the hop into a role, with its stream if others take the same hop."""
    senders = [network.roles[parent].node for parent in receiver.parents]
    names = ", ".join(node.name for node in senders[:3]) + ", …" * (len(senders) > 3)
    is_shared = len(of(network)[senders[0], receiver.node]) > 1
    return f"{names} → {receiver.node.name}" + f" in stream {receiver.stream}" * is_shared
