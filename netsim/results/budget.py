"""The link budget: signal and interference, without a run."""

from __future__ import annotations

from netsim.campaign import plan
from netsim.late import pd
from netsim.network import budget, responses
from netsim.network.network import Network
from netsim.scenario.scenario import Scenario, required
from netsim.tuning import gains


def link_budget(scenario: Scenario) -> pd.DataFrame:
    """Signal and interference at each receiver, without a run.

    Interference is averaged over the message, as if every relay forwarded it without error.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.

    Returns
    -------
    pandas.DataFrame
        A row per receiver and branch: the count expected from a 1, and from each interference.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> netsim.link_budget(link).signal.round(1).tolist()
    [15.6]
    """
    return budget_table(plan.checked_point(required(scenario)))


def budget_table(network: Network) -> pd.DataFrame:
    rows, molecules = [], gains.spending(network)
    for node in network.receivers:
        parts = budget.mean_parts(network, node, molecules)
        for index, branch in enumerate(node.branches):
            senders = ", ".join(p.host for p in responses.branch_parents(network, node, branch))
            row = {"node": node.host, "stream": node.stream, "senders": senders}
            row["molecule_type"] = branch.molecule_type
            rows.append(row | {part: values[index] for part, values in parts.items()})
    return pd.DataFrame(rows)
