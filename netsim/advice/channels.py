"""Keys that the chosen channel ignores, and curves that cannot stand for the network."""

import math
from collections.abc import Iterator

import numpy as np

from netsim.errors import listed
from netsim.network.network import Network
from netsim.scenario.curve import Curve
from netsim.scenario.keys import DEFAULTS

_TAIL = 0.01  # of a curve's peak
_ALIKE = 1.01  # the longest edge over the shortest
_CROWDED = 5  # samples between two points of a curve, on average


def advice(network: Network) -> Iterator[str]:
    given = network.given
    ignored, reason = ["absorption"], 'receiver is "passive"'
    if network.absorbs:
        ignored, reason = ["observation"], "absorbing receivers are solved exactly"
    elif given.response:
        ignored += ["observation", "diffusion", "degradation", "flow", "radius"]
        ignored += ["outlet"] * isinstance(given.response, Curve)
        reason = "the response is the whole channel"
    tables = (*given.nodes.values(), *given.molecule_types.values())
    for key in ignored:
        if getattr(given, key) != DEFAULTS[key] or any(getattr(t, key, None) for t in tables):
            yield f"{key} has no effect, as {reason}; remove it"
    if isinstance(given.response, Curve):
        yield from _on_table(network, given.response)


def _on_table(network: Network, curve: Curve) -> Iterator[str]:
    times, counts = curve.arrays
    if (left := counts[-1] / counts.max()) > _TAIL:
        yield (
            f"the response ends at {left:.0%} of its peak, after {curve.times[-1]:.3g} s, and is "
            "taken as 0 from there, so interference is understated; measure it for longer, extend "
            "it with a fitted tail, or check its baseline"
        )
    sampled = network.sample_times
    segments = np.searchsorted(times, sampled[(sampled >= times[0]) & (sampled <= times[-1])])
    if len(segments) > _CROWDED * len(np.unique(segments)):
        yield (
            "the samples are much closer together than the response's own points, yet each counts "
            "as an independent reading, so the error rate may be far too low; take no more samples "
            "than your sensor gives independent readings, or tabulate the pulse as finely"
        )
    at = {node.name: node.position for node in network}
    lengths = {f"{a} → {b}": math.dist(at[a], at[b]) for a, b in network.graph.edges}
    extremes = [pick(lengths, key=lengths.__getitem__) for pick in (min, max)]
    if lengths[extremes[1]] > _ALIKE * lengths[extremes[0]]:
        yield (
            "the one response table serves every edge, whatever its length, and these differ: "
            f"{listed(f'{edge} is {lengths[edge]:.3g} m' for edge in extremes)}; space the nodes "
            "evenly, or give a function(offset, times) in Python"
        )
