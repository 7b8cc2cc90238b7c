"""What the theory can describe. Anything else is refused, never approximated."""

from netsim.errors import InputError, listed
from netsim.network.network import Network
from netsim.strategies import registry
from netsim.strategies.adaptive import PAPER_PROTOCOLS

_REMEDY = 'use engine = "poisson"'


def check_paper(network: Network, what: str) -> None:
    """The paper's receivers: one parent each, equal weights and a threshold rule of its own."""
    for node in network:
        if node.strategy not in PAPER_PROTOCOLS.values():
            raise InputError(
                f"{what} covers only the paper's protocols, and {node.name} has protocol = "
                f"{registry.label(node.strategy)}; {_REMEDY}"
            )
        if len(node.parents) > 1:
            raise InputError(
                f"{what} covers only receivers with one parent, and {node.name} has "
                f"{listed(node.parents)}; {_REMEDY}"
            )
        if node.is_weighted:
            raise InputError(f"{what} needs Poisson counts, and {node.name} has weights; {_REMEDY}")


def check_chains(network: Network, what: str) -> None:
    """The recursion follows a bit down one chain, and cannot weigh a copy from a side branch."""
    for node in network.receivers:
        if node.name != node.host or node.lookahead:
            cause = "has a lookahead" if node.lookahead else "serves several streams"
            raise InputError(
                f"{what} follows one bit at a time along one chain, and {node.host} {cause}; "
                'use engine = "poisson"'
            )
        upstream, _ = network.relatives(node)
        for sender in network.senders(node.branches[0].molecule_type):
            sooner = (sender.first, sender.clock_offset) < (node.first, node.clock_offset)
            if sooner and sender.source == node.source and sender.name not in upstream:
                raise InputError(
                    f"{what} follows each bit along one chain, and {node.name} also hears it from "
                    f"{sender.name}; give {sender.name} another molecule type, or {_REMEDY}"
                )


def check_link(network: Network, what: str) -> None:
    if len(network.nodes) > 2:
        raise InputError(
            f"{what} is for one link, and this network has {len(network.nodes)} nodes; "
            'use engine = "analytic" or "poisson"'
        )
    check_paper(network, what)
