"""Every point of a scenario, checked before the first one runs."""

from typing import Any

from netsim.engines import caveats
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.notices import warn
from netsim.scenario import sweeps
from netsim.scenario.scenario import Scenario
from netsim.tuning import gains

_MOST_WARNINGS = 5


def checked(scenario: Scenario) -> list[tuple[dict[str, Any], Scenario]]:
    """Each point's swept keys and scenario. Raises for a bad one, and warns of doubtful ones."""
    points = list(scenario.points()) if scenario.sweep else [({}, scenario)]
    doubts: dict[str, list[dict[str, Any]]] = {}
    for swept, point in points:
        try:
            network = Network(point)
            gains.check_stable(network)
            for caveat in caveats(network):
                doubts.setdefault(caveat, []).append(swept)
        except InputError as error:
            raise InputError(f"{sweeps.describe(swept)}: {error}" if swept else error) from None
    for caveat, where in list(doubts.items())[:_MOST_WARNINGS]:
        others = f" and {len(where) - 1} more" if len(where) > 1 else ""
        warn(f"{sweeps.describe(where[0])}{others}: {caveat}" if where[0] else caveat)
    if len(doubts) > _MOST_WARNINGS:
        warn(f"{len(doubts) - _MOST_WARNINGS} more warnings like these are not shown")
    return points


def checked_point(scenario: Scenario) -> Network:
    """`checked`, for a scenario that must not be a sweep."""
    network = Network(scenario)
    checked(scenario)
    return network
