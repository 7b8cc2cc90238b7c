"""Every point of a scenario is checked here before the first one runs."""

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
    """Return the points of a sweep, or the only point of a scenario without one.

    An invalid point raises an `InputError`, and a questionable one gives a warning.
    """
    return checked_points(list(scenario.points()) if scenario.sweep else [({}, scenario)])


def checked_points(given: Iterable[tuple[dict[str, Any], Scenario]]) -> deque[Planned]:
    """Check the points of one study, each given with its swept keys."""
    points: deque[Planned] = deque()
    warnings: list[tuple[str, dict[str, Any]]] = []
    known: dict[tuple[Any, ...], list[str]] = {}
    for swept, point in given:
        try:
            points.append(Planned(network_of(point), swept))
            if (key := _key_without_seed(swept)) not in known:
                known[key] = list(_warnings_about(points[-1].network))
            warnings += [(message, swept) for message in known[key]]
        except InputError as error:
            raise InputError(f"{sweeps.describe(swept)}: {error}" if swept else error) from None
    unused_keys = advice.on_keys([point.network for point in points], engine_of)
    warn_once_each([*((message, {}) for message in unused_keys), *warnings])
    return points


def warn_once_each(warnings: Iterable[tuple[str, dict[str, Any]]]) -> None:
    """Issue one warning for each topic, and name the point where it is most severe.

    Each message is paired with the swept keys of the point that it is about.
    """
    by_topic: dict[str, list[tuple[str, dict[str, Any]]]] = {}
    for message, swept in warnings:
        by_topic.setdefault(getattr(message, "topic", message), []).append((message, swept))
    for alike in list(by_topic.values())[:_MOST_WARNINGS]:
        message, swept = max(alike, key=lambda each: getattr(each[0], "severity", 0))
        others = f" and {len(alike) - 1} more" if len(alike) > 1 else ""
        if others and isinstance(message, GradedWarning):
            others = f", the worst of {len(alike)} with this warning"
        warn(f"{sweeps.describe(swept)}{others}: {message}" if swept else message)
    if len(by_topic) > _MOST_WARNINGS:
        warn(f"{len(by_topic) - _MOST_WARNINGS} more warnings like these are not shown")


def checked_point(scenario: Scenario) -> Network:
    """Return the network of a scenario without a sweep, after checking it and warning of it."""
    network = network_of(scenario)
    for message in [*advice.on_keys([network], engine_of), *_warnings_about(network)]:
        warn(message)
    return network


def _key_without_seed(swept: dict[str, Any]) -> tuple[Any, ...]:
    """Return a key that is shared by the points which differ only in their seed."""
    # Not all values can be hashed, but a sweep gives the same objects to each of its points.
    return tuple((key, id(value)) for key, value in swept.items() if key != "seed")


def runnable(network: Network) -> Network:
    """Return a network, unless its amplifiers run away or its engine cannot run it."""
    gains.check_stable(network)
    engine_of(network).check(network)
    return network


def _warnings_about(network: Network) -> Iterator[str]:
    engine = engine_of(runnable(network))
    yield from advice.on_network(network)
    yield from gains.advice(network)
    yield from engine.advice(network)
