"""The automatic `wait`, which puts the most of a receiver's pulse into its samples."""

import math

import numpy as np
from scipy import optimize

from netsim.common.arrays import Floats
from netsim.scenario import rules
from netsim.scenario.channels import Channel
from netsim.scenario.graphs import shifts
from netsim.scenario.timing import Timing

_ENOUGH = 0.999  # of the most that any wait puts into the samples
_LONGEST = 1e5  # slots, within which a response function's pulse is looked for
_GRID = 400


def choose_waits(channel: Channel, timing: Timing) -> None:
    """Settle each wait of "auto" in the channel's graph, parents first."""
    graph, slot, slots = channel.graph, timing.slot_interval, channel.alphabet.slots
    overview = np.geomspace(timing.sample_spacing / 1000, _LONGEST * slot, 20_000)
    channel = channel.evaluated(lambda *_: overview, len(overview))
    molecules = rules.released_molecules(channel.keys, graph)
    sample_times = timing.sample_spacing * np.arange(1, timing.samples + 1)
    is_shared = len(channel.sites.names) < len(graph)

    def choose(name: str) -> float:
        site = graph.nodes[name]["site"]
        parents = {parent: graph.nodes[parent] for parent in graph.predecessors(name)}
        latest = max(parent["shift"] for parent in parents.values())
        pulses = [
            (channel.physics(each), parent["site"], latest - parent["shift"], molecules[sender])
            for sender, parent in parents.items()
            for each in channel.alphabet.type_names(parent["emits"])
        ]

        def signal(waits: Floats) -> Floats:
            times = np.add.outer(waits, sample_times)
            counts = (
                amount * physics.sample(site, sender, times + head_start, timing.sample_spacing)
                for physics, sender, head_start, amount in pulses
            )
            return np.asarray(np.sum(list(counts), axis=(0, -1)))

        peaks = [physics.peak_time(site, sender) - start for physics, sender, start, _ in pulses]
        if is_shared:  # A node has one clock, so its streams may differ only by whole intervals.
            around = np.add.outer(np.divide(peaks, slot * slots).round(), np.arange(-_GRID, 3))
            waits = slot * slots * np.unique(around.clip(0))
            counts = signal(waits)
            return float(waits[np.argmax(counts >= _ENOUGH * counts.max())])

        # The best samples lie around a peak, but a broad pulse is nearly as high well before it.
        near = np.add.outer(peaks, sample_times[-1] * np.linspace(-1.2, 0.2, _GRID))
        waits = np.unique(np.append(near, np.linspace(0, max(peaks), _GRID)).clip(0))
        counts = signal(waits)
        enough = _ENOUGH * counts.max()
        if not (first := int(np.argmax(counts >= enough))):
            return 0.0
        wait = optimize.bisect(
            lambda wait: signal(wait) - enough, *waits[first - 1 : first + 1], xtol=1e-9 * slot
        )
        # Rounding up keeps the seed the same on every machine, and a sample behind a sharp edge.
        digits = 4 - math.floor(math.log10(slot))
        return float(f"{math.ceil(wait * 10.0**digits) / 10.0**digits:.12g}")

    shifts.resolve(graph, slot, slots, choose)
