"""Warnings that the uniform-concentration or the Poisson approximation is far off."""

from collections.abc import Iterator
from itertools import combinations

from netsim.errors import GradedWarning, listed
from netsim.network.advice.error_estimate import ErrorRates, largest_discrepancy
from netsim.network.advice.links import links
from netsim.network.network import Network
from netsim.scenario.channels import Law

_BIAS_TOLERANCE = 0.05
_FACTOR_TOLERANCE = 2.0
_APART = 0.9  # Segments that share less than a tenth of their length count as apart.


def on_uniform_concentration(network: Network) -> Iterator[str]:
    """Warn where the density at a receiver's centre cannot stand for that in its whole sphere."""
    schedule, biases = network.schedule, {}
    for link in links(network):
        if not link.is_faint:
            physics = network.world.physics(link.molecule_type)
            stated = link.counted(physics, link.delay, schedule.spacing, schedule.samples)
            biases[str(link)] = float(stated) / link.signal - 1
    off = [f"{link} ({bias:+.0%})" for link, bias in biases.items() if abs(bias) > _BIAS_TOLERANCE]
    if off:
        yield GradedWarning(
            f"the uniform-concentration approximation misstates the signal on {listed(off, 3)}; "
            'set observation = "sphere"',
            topic="uniform concentration",
            severity=max(map(abs, biases.values())),
        )


def on_shared_molecules(network: Network) -> Iterator[str]:
    """Warn where receivers overlap, as segments of a duct can, and one passes its bits on."""
    boundary = network.channel.boundary
    if not (boundary and boundary.segments):
        return
    pairs: dict[str, None] = {}
    for listeners in network.channel.listeners.values():
        for one, other in combinations((network.roles[name] for name in listeners), 2):
            a, b = one.node, other.node
            reach = (boundary.segments[a.site] + boundary.segments[b.site]) / 2
            overlaps = a.site != b.site and abs(a.position[0] - b.position[0]) < _APART * reach
            if overlaps and (one.children or other.children):
                pairs[f"{a.name} and {b.name}"] = None
    if pairs:
        yield (
            f"the segments of {listed(pairs, 3)} overlap, so they count the same molecules and "
            "err together, but Poisson counts are independent and may give far too few errors; "
            'move them apart along x, or use engine = "particle"'
        )


def poisson_discrepancy(network: Network, floor: float) -> ErrorRates | None:
    """Return the estimated error rates if the Poisson model is clearly off, and otherwise None.

    Rates below `floor` count as `floor`.
    """
    if network.channel.law is Law.POISSON:
        return None
    rates = largest_discrepancy(network, floor)
    return rates if rates.factor >= _FACTOR_TOLERANCE else None


def poisson_warning(network: Network, rates: ErrorRates, remedy: str) -> str:
    """State how far off the Poisson model is, in which direction, and why."""
    cause = "the same molecules are counted in several samples"
    if rates.real < rates.poisson:
        cause = "a large share of a release is counted"
    if network.scenario.observation == "uniform":
        cause += ', or observation = "uniform" misstates the mean'
    factor = f"{'at least' if rates.floored else 'about'} {float(f'{rates.factor:.2g}'):,g}"
    if rates.factor >= 1e6:
        factor = "at least a million"
    return GradedWarning(
        f"the Poisson approximation does not hold, because {cause}: real molecules would give "
        f"{factor} times {'more' if rates.real > rates.poisson else 'fewer'} errors at "
        f"{rates.destination}; {remedy}",
        topic="Poisson counts",
        severity=rates.factor,
    )
