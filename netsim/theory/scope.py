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
        if node.parents and node.weights != "equal" and set(node.weights) != {1.0}:
            raise InputError(f"{what} needs Poisson counts, and {node.name} has weights; {_REMEDY}")


def check_link(network: Network, what: str) -> None:
    if len(network.nodes) > 2:
        raise InputError(
            f"{what} is for one link, and this network has {len(network.nodes)} nodes; "
            'use engine = "analytic" or "poisson"'
        )
    check_paper(network, what)
