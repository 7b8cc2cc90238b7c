"""The link budget: signal and interference, without a run."""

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
        One row for each receiver and molecule type that it counts, with the count expected from
        a 1 and from each kind of interference.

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
    rows, molecules = [], gains.spending(network)
    for role in network.receivers:
        parts = budget.mean_parts(network, role, molecules)
        for index, branch in enumerate(role.branches):
            senders = ", ".join(p.node.name for p in network.parents_on(role, branch))
            row = {"node": role.node.name, "stream": role.stream, "senders": senders}
            row["molecule_type"] = branch.molecule_type
            rows.append(row | {part: values[index] for part, values in parts.items()})
    return pd.DataFrame(rows)
