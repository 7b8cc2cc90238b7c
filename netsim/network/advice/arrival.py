"""Warnings that a pulse arrives before or after the slot in which its receiver counts it."""

import math

import numpy as np

from netsim.errors import listed
from netsim.network.advice.links import IncomingLink, links
from netsim.network.advice.wording import as_time, interval_key
from netsim.network.network import Network
from netsim.scenario import scopes

_LATE = 5  # A pulse is late if a slot around its peak holds this many times more of it.
_LEAST_SHARE = 0.5  # of its best signal, which a branch of a shifted receiver should get
_TRIED = 25  # waits, each of which puts the peak elsewhere among the samples


def advice(network: Network) -> str | None:
    """Return a warning about the links whose pulses come at the wrong time, if there are any."""
    every = links(network)
    if late := [link for link in every if not _is_shifted(link) and _is_late(network, link)]:
        return _late_warning(network, late)
    if short := [link for link in every if _is_shifted(link) and _falls_short(network, link)]:
        first, schedule = short[0], network.schedule
        return (
            f"under half of the best signal is counted on {listed(short, 3)}: on {first}, the "
            f"pulse peaks {as_time(first.peak_time(network))} after its release, and the samples "
            f"are taken from {as_time(first.delay + schedule.spacing)} to "
            f"{as_time(first.delay + schedule.sample_times[-1])}. {_remedy(network, first)}"
        )
    return None


def _is_shifted(link: IncomingLink) -> bool:
    return bool(link.delay) or _is_automatic(link)


def _is_automatic(link: IncomingLink) -> bool:
    return bool(scopes.setting(link.role.scopes, "wait") == "auto")


def _is_late(network: Network, link: IncomingLink) -> bool:
    """Tell whether a pulse that is strong enough to count has hardly begun as its slot ends."""
    slot, samples = network.schedule.slot_interval, network.schedule.samples
    lateness = link.role.node.clock_offset - link.parents[0].node.clock_offset
    if (peak := link.peak_time(network)) <= slot + lateness:
        return False
    spacing = slot / samples
    starts = lateness, peak - spacing * math.ceil(samples / 2)
    own, at_peak = link.counted(link.physics(network), starts, spacing, samples)
    return bool(at_peak > _LATE * own) and not link._replace(signal=at_peak).is_faint


def _late_warning(network: Network, late: list[IncomingLink]) -> str:
    peak, slot = max(link.peak_time(network) for link in late), network.schedule.slot_interval
    span, unit = ("interval", "bit") if network.alphabet.is_on_off else ("slot", "release")
    key = interval_key(network)
    longer = as_time(2 * peak * getattr(network.scenario, key) / slot)
    spread = ' and sample_spacing = "spread"' * (network.given.samples != "all")
    return (
        f"the pulse comes after its {span} on {listed(late, 3)}: it peaks {as_time(peak)} after "
        f"its release, and the {span} ends after {as_time(slot)}. Each {unit} is therefore counted "
        "as a later one, and the last bits arrive after listening ends, which no protocol or "
        'number of molecules can mend. Set wait = "auto", so that receivers sample when the pulse '
        f'arrives, or slow down to {key} = "{longer}"{spread}'
    )


def _falls_short(network: Network, link: IncomingLink) -> bool:
    """Tell whether another wait would give a link over twice the signal, and enough to count."""
    spacing, samples = network.schedule.spacing, network.schedule.samples
    steps = np.unique(np.linspace(1, samples, _TRIED).round())
    delays = (link.peak_time(network) - spacing * steps).clip(0)
    best = float(link.counted(link.physics(network), delays, spacing, samples).max())
    return link.signal < _LEAST_SHARE * best and not link._replace(signal=best).is_faint


def _remedy(network: Network, link: IncomingLink) -> str:
    role = link.role
    if len(role.parents) > 1:
        return (
            f"All branches of {role.name} share one shift, so give its parents waits or positions "
            "with which their pulses arrive together, or remove the edge"
        )
    is_shared = len(network.nodes) < len(network.roles)
    if not _is_automatic(link):
        where = f" at {role.name}" * (role.own("wait") is not None)
        return f'Set wait = "auto"{" for all nodes" if is_shared else where}'
    if network.assumed:
        return "The wait was chosen for the assumed channel, so sample for longer to allow for that"
    if is_shared:
        return (
            'Where streams share a node, "auto" takes whole intervals, so set sample_spacing = '
            '"spread", or give the waits as numbers'
        )
    return (
        f"One wait serves all the molecule types of {role.name}, so make them spread more alike, "
        "or sample for longer"
    )
