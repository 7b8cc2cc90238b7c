"""Warnings about a network whose numbers would be right for the model, but misleading."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from netsim import physics
from netsim.arrays import Floats
from netsim.errors import listed, nearest
from netsim.network import responses
from netsim.network.network import Network, Node
from netsim.strategies.base import Strategy

FAINT_SIGNAL = 0.1  # molecules counted for a 1
UNIFORM_TOLERANCE = 0.05  # of the signal
POISSON_TOLERANCE = 0.2  # of the variance
IDLE_INTERVAL = 1_000  # times the span of its samples
_HOOKS = [name for name, hook in vars(Strategy).items() if callable(hook) and name[0] != "_"]


def advice(network: Network) -> list[str]:
    return [*_on_links(network), *_on_settings(network)]


def _on_links(network: Network) -> list[str]:
    """One message for each kind of trouble, naming the links or nodes that have it."""
    scenario = network.scenario
    found: dict[str, list[str]] = defaultdict(list)
    for node in network.receivers:
        for branch in node.branches:
            parents = responses.branch_parents(network, node, branch)
            link = f"{'+'.join(parent.name for parent in parents)} → {node.name}"
            exact = responses.pulse(network, node, parents, exact=True)
            if exact.sum() < FAINT_SIGNAL:
                apart = np.linalg.norm(np.subtract(node.position, parents[0].position))
                found["faint"].append(
                    f"{link} ({apart:.3g} m, {exact.sum():.2g} molecules counted)"
                )
            elif scenario.engine != "particle":
                bias = responses.pulse(network, node, parents).sum() / exact.sum() - 1
                if abs(bias) > UNIFORM_TOLERANCE:
                    found["uniform"].append(f"{link} ({bias:+.0%})")
                excess = _excess_variance(network, node, parents, exact)
                if abs(excess) > POISSON_TOLERANCE:
                    found["poisson"].append(f"{link} (about {excess:+.0%})")
    wording = {
        "faint": "almost no signal arrives on {}. Check the units, as a bare number is in SI "
        '(a length is like "250 nm"); or add molecules or relays, or sample later',
        "uniform": "the uniform-concentration approximation misstates the signal on {}; "
        'set observation = "sphere"',
        "poisson": "the Poisson approximation misstates the variance of the count on {}, as "
        'molecules are counted repeatedly or in large shares; check with engine = "particle"',
    }
    return [wording[kind].format(listed(where, 3)) for kind, where in found.items()]


def _on_settings(network: Network) -> Iterator[str]:
    scenario = network.scenario
    for key in network.overridden():
        if getattr(scenario, key) != type(scenario).model_fields[key].default:
            yield f"{key} has no effect, as every node that uses it has its own; change those"
    window = scenario.samples * scenario.sample_spacing
    if network.bit_interval > IDLE_INTERVAL * window:
        yield (
            f"bit_interval is {network.bit_interval:g} s, and its samples end after {window:g} s. "
            'A bare number is in SI, so write a time like "400 us"'
        )
    for strategy in dict.fromkeys(node.strategy for node in network):
        kept = [hook for hook in _HOOKS if getattr(strategy, hook) is getattr(Strategy, hook)]
        for name, member in vars(strategy).items():
            if callable(member) and name not in _HOOKS and (hook := nearest(name, kept, 0.85)):
                yield f"netsim never calls {strategy.__name__}.{name}; did you mean {hook!r}?"


def _excess_variance(network: Network, node: Node, parents: list[Node], pulse: Floats) -> float:
    """Variance over mean, less 1, of a pulse's count, were a counted molecule at the centre."""
    scenario, medium = network.scenario, network.media[str(parents[0].emits)]
    gaps = scenario.sample_spacing * np.arange(1, scenario.samples)
    returns = physics.observation_probability(np.zeros(3), node.radius, gaps, medium, True)
    recounts = pulse[:-1] @ returns.cumsum()[::-1]
    share = pulse.sum() / sum(parent.molecules for parent in parents)
    return float(2 * recounts / pulse.sum() - share)
