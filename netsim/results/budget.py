"""The link budget: signal and interference, without a run."""

import numpy as np
import pandas as pd

from netsim.campaign import plan
from netsim.campaign.tuning import gains
from netsim.network import budget
from netsim.network.network import Network
from netsim.scenario.scenario import Scenario, required


def link_budget(scenario: Scenario) -> pd.DataFrame:
    """Return the signal and the interference at each receiver, without running a simulation.

    Interference is averaged over the message, as if every relay forwarded it without error.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.

    Returns
    -------
    pandas.DataFrame
        One row for each receiver, molecule type that it counts, and slot of a symbol. It has the
        count expected from a 1, or from the highest level, and from each kind of interference.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> netsim.link_budget(link).signal.round(1).tolist()
    [15.6]
    """
    return budget_table(plan.checked_point(required(scenario)))


def budget_table(network: Network) -> pd.DataFrame:
    """Return the table of `link_budget` for a network that is already built."""
    rows, molecules, alphabet = [], gains.spending(network), network.alphabet
    for role in network.receivers:
        parts = {
            part: values.reshape(-1, alphabet.types, alphabet.slots)
            for part, values in budget.mean_parts(network, role, molecules).items()
        }
        for index, branch in enumerate(role.branches):
            senders = ", ".join(p.node.name for p in network.parents_on(role, branch))
            names = alphabet.type_names(branch.molecule_type)
            for type_index, slot in np.ndindex(alphabet.types, alphabet.slots):
                row = {"node": role.node.name, "stream": role.stream, "senders": senders}
                counts = {part: values[index, type_index, slot] for part, values in parts.items()}
                rows.append({**row, "molecule_type": names[type_index], **counts, "slot": slot})
    return pd.DataFrame(rows)
