"""The automatic `wait`, which puts the most of a receiver's pulse into its samples."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
import scipy  # which loads each subpackage on first use

from netsim.common.arrays import Floats
from netsim.scenario import rules
from netsim.scenario.channels import Channel
from netsim.scenario.graphs import shifts
from netsim.scenario.timing import Timing

_ENOUGH = 0.999  # of the most that any wait puts into the samples
_LONGEST = 1e5  # slots, within which a response function's pulse is looked for
_TIMES = 20_000  # A response function is tabulated at so many times, and as many near its peaks.
_BEYOND = 30  # A low, broad hump is looked for up to so many times later than the peak.
_GRID = 400


def choose_waits(channel: Channel, timing: Timing) -> None:
    """Settle each wait of "auto" in the channel's graph, parents first."""
    graph, slot, slots = channel.graph, timing.slot_interval, channel.alphabet.slots
    molecules, channel = rules.released_molecules(channel.keys, graph), _surveyed(channel, timing)
    sample_times = timing.sample_spacing * np.arange(1, timing.samples + 1)
    is_shared = len(channel.sites.names) < len(graph)

    def choose(name: str) -> float:
        site = graph.nodes[name]["site"]
        parents = {parent: graph.nodes[parent] for parent in graph.predecessors(name)}
        latest = max(parent["shift"] for parent in parents.values())
        pulses = [
            (channel.physics(each), parent["site"], latest - parent["shift"], molecules[sender] * n)
            for sender, parent in parents.items()
            for each, n in _distinct_types(channel, parent["emits"]).items()
        ]

        def signal(waits: Floats) -> Floats:
            times = np.add.outer(waits, sample_times)
            counts = (
                amount * physics.sample(site, sender, times + head_start, timing.sample_spacing)
                for physics, sender, head_start, amount in pulses
            )
            return np.asarray(sum(each.sum(axis=-1) for each in counts))

        peaks = [physics.peak_time(site, sender) - start for physics, sender, start, _ in pulses]
        if not is_shared:
            return _shortest(signal, np.unique(peaks), timing)
        # A node has one clock, so its streams may differ only by whole intervals.
        around = np.add.outer(np.divide(peaks, slot * slots).round(), np.arange(-_GRID, 3))
        waits = slot * slots * np.unique(around.clip(0))
        counts = signal(waits)
        return float(waits[np.argmax(counts >= _ENOUGH * counts.max())])

    shifts.resolve(graph, slot, slots, choose)


def _shortest(signal: Callable[[Floats], Floats], peaks: Floats, timing: Timing) -> float:
    """Return the shortest wait that gives enough of the signal, whose pulses peak at `peaks`."""
    spacing, window = timing.sample_spacing, timing.sample_spacing * timing.samples
    latest = max(peaks.max(), 0) + window
    tried = [
        np.linspace(0, latest, _GRID),  # A broad pulse is nearly as high well before its peak.
        np.geomspace(latest, _BEYOND * latest, _GRID // 2),
        np.add.outer(peaks, window * np.linspace(-1.2, 0.2, _GRID)),
        # A pulse that is narrower than the spacing is first caught by the last sample.
        np.add.outer(peaks - window, spacing * np.linspace(-1, 1, _GRID // 4 + 1)),
    ]
    waits = np.unique(np.concatenate(tried, axis=None).clip(0))
    counts = signal(waits)
    best = int(counts.argmax())
    closer = np.linspace(waits[max(best - 1, 0)], waits[min(best + 1, len(waits) - 1)], _GRID // 4)
    waits, counts = np.append(waits, closer), np.append(counts, signal(closer))
    enough = _ENOUGH * counts.max()
    if not (first := waits[counts >= enough].min()):
        return 0.0
    tolerance, before = 1e-9 * timing.slot_interval, waits[waits < first].max()
    wait = scipy.optimize.bisect(lambda wait: signal(wait) - enough, before, first, xtol=tolerance)
    # Rounding up keeps the seed the same on every machine. A sharp pulse needs more digits.
    scales = 10.0 ** (np.arange(4, 9) - math.floor(math.log10(timing.slot_interval)))
    rounded = np.ceil((wait + tolerance) * scales) / scales
    return float(f"{rounded[np.argmax(signal(rounded) >= enough)]:.12g}")


def _surveyed(channel: Channel, timing: Timing) -> Channel:
    """Return the channel, prepared for any wait. A response function is tabulated for that."""
    overview = np.geomspace(timing.sample_spacing / 1000, _LONGEST * timing.slot_interval, _TIMES)
    coarse = channel.evaluated(lambda *_: overview, _TIMES)
    if not callable(channel.keys.response):
        return coarse
    physics, nodes = coarse.physics(next(iter(channel.senders))), channel.graph.nodes
    peaks = {physics.peak_time(nodes[b]["site"], nodes[a]["site"]) for a, b in channel.graph.edges}
    around = 1.2 * timing.slot_interval * np.linspace(-1, 1, _TIMES // len(peaks))
    times = np.union1d(overview, np.add.outer(list(peaks), around).clip(overview[0]))
    return channel.evaluated(lambda *_: times, len(times))


def _distinct_types(channel: Channel, family: str) -> dict[str, int]:
    """Map one type of a family for each way of spreading to the number of types that share it."""
    media = {name: channel.medium(name) for name in channel.alphabet.type_names(family)}
    examples = {medium: name for name, medium in media.items()}
    return Counter(examples[medium] for medium in media.values())
