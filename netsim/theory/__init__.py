"""The best threshold and number of molecules for one link: in closed form, and exactly.

With `[assumed]`, the closed forms are those of the nodes' plan, like `threshold = "closed-form"`.
The exact results are those of the real world, and so show what the nodes could have had.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from netsim.engines import network_of
from netsim.engines.probability import scope
from netsim.engines.probability.link import ExactLink
from netsim.engines.probability.propositions import Hop
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.scenario import values
from netsim.scenario.scenario import Scenario

__all__ = [
    "best_molecules",
    "best_threshold",
    "closed_form_molecules",
    "closed_form_threshold",
    "threshold_curve",
]

History = str | Sequence[int]


def closed_form_threshold(scenario: Scenario, history: History | None = None) -> float:
    """Return the threshold that the paper's Proposition 2 gives for the scenario's molecules.

    Parameters
    ----------
    scenario : Scenario
        A scenario with a single link.
    history : str or sequence of int, optional
        The bits before the one in question, such as "101". Without it, the result is averaged
        over all intervals and messages that have ISI.

    Returns
    -------
    float
        The threshold, as a count of molecules.

    Examples
    --------
    >>> from netsim import load
    >>> closed_form_threshold(load("link"), history="101")
    10.0
    """
    return _hop(scenario, history, "closed_form_threshold")[1].threshold()


def closed_form_molecules(scenario: Scenario, history: History | None = None) -> float:
    """Return the molecules for a 1 that Proposition 1 gives for the scenario's threshold.

    Parameters
    ----------
    scenario : Scenario
        A scenario with a single link.
    history : str or sequence of int, optional
        The bits before the one in question, such as "101". Without it, the result is averaged
        over all intervals and messages that have ISI.

    Returns
    -------
    float
        A number of molecules.

    Examples
    --------
    >>> from netsim import load
    >>> closed_form_molecules(load("link").replace(threshold=12), history="101")
    2382.0
    """
    if scenario.noise:
        raise InputError(
            f"Proposition 1 does not cover noise = {scenario.noise:g}; use best_molecules"
        )
    network, hop = _hop(scenario, history, "closed_form_molecules")
    source, _ = network
    return hop.molecules(_given_threshold(network), source.molecules)


def threshold_curve(scenario: Scenario) -> pd.DataFrame:
    """Return the exact error rate of one link at every whole-number threshold.

    Parameters
    ----------
    scenario : Scenario
        A scenario with a single link.

    Returns
    -------
    pandas.DataFrame
        `threshold`, `ber`, and its parts `miss` and `false_alarm`.

    Examples
    --------
    >>> from netsim import load
    >>> threshold_curve(load("link")).ber[12].round(4).item()
    0.0261
    """
    miss, false_alarm = ExactLink.of(network_of(scenario), "threshold_curve").error_rates()
    columns = {"ber": miss + false_alarm, "miss": miss, "false_alarm": false_alarm}
    return pd.DataFrame(columns).rename_axis("threshold").reset_index()


def best_threshold(scenario: Scenario) -> int:
    """Return the fixed threshold with the lowest exact error rate.

    Parameters
    ----------
    scenario : Scenario
        A scenario with a single link.

    Returns
    -------
    int
        The threshold, as a count of molecules.

    Examples
    --------
    >>> from netsim import load
    >>> best_threshold(load("link"))
    12
    """
    return ExactLink.of(network_of(scenario).unscripted(), "best_threshold").best_threshold()


def best_molecules(scenario: Scenario) -> int:
    """Return the molecules for a 1 with the lowest exact error rate at the scenario's threshold.

    Parameters
    ----------
    scenario : Scenario
        A scenario with a single link.

    Returns
    -------
    int
        A number of molecules.

    Examples
    --------
    >>> from netsim import load
    >>> best_molecules(load("link").replace(threshold=12))
    2148
    """
    network = network_of(scenario).unscripted()
    source, _ = network
    link = ExactLink.of(network, "best_molecules")
    threshold = int(np.ceil(_given_threshold(network)))
    signal = link.heard[network.bits - 1]
    if not 0 < signal < link.heard.sum():
        raise InputError("there is no best number of molecules without both a signal and ISI")

    @cache
    def ber(molecules: int) -> float:
        rates = np.add(*link.scaled(molecules / source.molecules).error_rates())
        return float(rates[min(threshold, len(rates) - 1)])

    # A coarse geometric scan brackets the minimum, and a bisection on the slope then finds it.
    matching = max(threshold, 1) * source.molecules / signal
    ladder = sorted({0, *np.ceil(matching * 2 ** np.arange(-10, 5, 0.25)).astype(int).tolist()})
    best = min(range(len(ladder)), key=lambda rung: ber(ladder[rung]))
    low, high = ladder[max(best - 1, 0)], ladder[min(best + 1, len(ladder) - 1)]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if ber(middle) <= ber(middle + 1) else (middle + 1, high)
    return int(low)


def _hop(scenario: Scenario, history: History | None, what: str) -> tuple[Network, Hop]:
    if history is not None:
        history = values.argument("history", history, values.message)
        # Only a receiver that waits hears the bits after the one being decided.
        heard = scenario.bits if any(role.wait for role in network_of(scenario)) else 0
        scenario = scenario.replace(message=None, bits=max(heard, len(history) + 1))
    network = network_of(scenario).planned.unscripted()
    scope.check_link(network, what)
    return network, Hop.of(network, network.destinations[0], history)


def _given_threshold(network: Network) -> float:
    threshold = network.destinations[0].threshold
    if not isinstance(threshold, float):
        raise InputError(f"threshold = {threshold!r}: molecules are chosen for a number; give one")
    return threshold
