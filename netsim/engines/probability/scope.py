"""The networks that the theory covers. Any other is refused, never approximated."""

from netsim.errors import InputError, listed
from netsim.network.network import Network
from netsim.signalling import registry
from netsim.signalling.adaptive import PAPER_PROTOCOLS

_REMEDY = 'use engine = "poisson"'


def check_paper(network: Network, what: str) -> None:
    """Refuse any receiver but the paper's, with one parent, equal weights and its protocols."""
    network.channel.check_at_rest(what)
    if not network.alphabet.is_on_off:
        raise InputError(f"{what} covers only on/off keying without a code; {_REMEDY}")
    for role in network:
        if role.strategy not in PAPER_PROTOCOLS.values():
            raise InputError(
                f"{what} covers only the paper's protocols, and {role.name} has protocol = "
                f"{registry.label(role.strategy)}; {_REMEDY}"
            )
        if len(role.parents) > 1:
            raise InputError(
                f"{what} covers only receivers with one parent, and {role.name} has "
                f"{listed(role.parents)}; {_REMEDY}"
            )
        if role.is_weighted:
            raise InputError(f"{what} needs Poisson counts, and {role.name} has weights; {_REMEDY}")


def check_chains(network: Network, what: str) -> None:
    """Refuse a network in which a bit does not travel alone along one chain of relays.

    The recursion cannot account for a copy of the bit that arrives from a side branch.
    """
    for role in network.receivers:
        if role.shares_node or role.lookahead:
            cause = "has a lookahead" if role.lookahead else "serves several streams"
            raise InputError(
                f"{what} follows one bit at a time along one chain, and {role.node.name} {cause}; "
                f"{_REMEDY}"
            )
        if role.wait and role.depth > 1:
            raise InputError(
                f"{what} takes a relay's bits as independent of its later ones, and {role.name} "
                f"hears those too because of its wait; {_REMEDY}"
            )
        upstream, _ = network.relatives(role)
        for sender in network.senders(role.branches[0].molecule_type):
            sooner = network.schedule.time(sender, sender.first) < network.schedule.time(
                role, role.first
            )
            if sooner and sender.source == role.source and sender.name not in upstream:
                raise InputError(
                    f"{what} follows each bit along one chain, and {role.name} also hears it from "
                    f"{sender.name}; give {sender.name} another molecule type, or {_REMEDY}"
                )


def check_link(network: Network, what: str) -> None:
    """Refuse any network but a single link with the paper's receiver."""
    if len(network.roles) > 2:
        raise InputError(
            f"{what} is for one link, and this network has {len(network.roles)} nodes; "
            'use engine = "analytic" or "poisson"'
        )
    check_paper(network, what)
