"""Every point of a scenario, checked before the first one runs."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from netsim.campaign.tuning import gains
from netsim.engines import engine_of, network_of
from netsim.errors import GradedWarning, InputError, warn
from netsim.network import advice
from netsim.network.network import Network
from netsim.scenario import sweeps
from netsim.scenario.scenario import Scenario

_MOST_WARNINGS = 5


class Planned(NamedTuple):
    network: Network
    swept: dict[str, Any]  # its label and swept keys


def checked(scenario: Scenario) -> deque[Planned]:
    """The points of a sweep, or the only one. Raises for a bad one, and warns of doubtful ones."""
    points: deque[Planned] = deque()
    doubts: list[tuple[str, dict[str, Any]]] = []
    known: dict[tuple[Any, ...], list[str]] = {}
    for swept, point in list(scenario.points()) if scenario.sweep else [({}, scenario)]:
        try:
            points.append(Planned(network_of(point), swept))
            if (kind := _kind(swept)) not in known:
                known[kind] = list(_doubts(points[-1].network))
            doubts += [(doubt, swept) for doubt in known[kind]]
        except InputError as error:
            raise InputError(f"{sweeps.describe(swept)}: {error}" if swept else error) from None
    idle = advice.on_keys([point.network for point in points], engine_of)
    warn_once_each([*((doubt, {}) for doubt in idle), *doubts])
    return points


def warn_once_each(doubts: Iterable[tuple[str, dict[str, Any]]]) -> None:
    """Each doubt comes with the swept keys of its point."""
    places: dict[str, list[tuple[str, dict[str, Any]]]] = {}
    for doubt, swept in doubts:
        places.setdefault(getattr(doubt, "topic", doubt), []).append((doubt, swept))
    for alike in list(places.values())[:_MOST_WARNINGS]:
        doubt, swept = max(alike, key=lambda each: getattr(each[0], "severity", 0))
        others = f" and {len(alike) - 1} more" if len(alike) > 1 else ""
        if others and isinstance(doubt, GradedWarning):
            others = f", the worst of {len(alike)}"
        warn(f"{sweeps.describe(swept)}{others}: {doubt}" if swept else doubt)
    if len(places) > _MOST_WARNINGS:
        warn(f"{len(places) - _MOST_WARNINGS} more warnings like these are not shown")


def checked_point(scenario: Scenario) -> Network:
    """`checked`, for a scenario that must not be a sweep."""
    network = network_of(scenario)
    for doubt in [*advice.on_keys([network], engine_of), *_doubts(network)]:
        warn(doubt)
    return network


def _kind(swept: dict[str, Any]) -> tuple[Any, ...]:
    """Return a key that is shared by the points which differ only in their seed."""
    # A sweep hands out its very values, not all of which can be hashed.
    return tuple((key, id(value)) for key, value in swept.items() if key != "seed")


def _doubts(network: Network) -> Iterator[str]:
    engine = engine_of(network)
    gains.check_stable(network)
    engine.check(network)
    yield from advice.on_network(network)
    yield from gains.advice(network)
    yield from engine.advice(network)
