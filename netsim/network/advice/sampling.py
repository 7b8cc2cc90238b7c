"""Warnings that a receiver's samples catch too little of the pulse, each with the cause."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from netsim.common.arrays import Floats
from netsim.errors import listed
from netsim.network.advice.links import IncomingLink, links
from netsim.network.network import Network
from netsim.scenario.keys import DEFAULTS
from netsim.signalling.base import Strategy

# Another spacing is worth a warning if it gives this many times the signal, net of the molecules
# that are merely counted again. Closer samples nearly always gain a little, so they must gain more.
_WIDER_GAIN, _CLOSER_GAIN = 1.5, 6.0
_FEWER_ERRORS = 2.0  # It must also promise to divide the error rate by this factor.
_OVERLONG = 1_000  # An interval this many times longer than its pulse and samples is a mistake.
_FAR = 50  # A link of more than this many radii was not meant for the default receiver.
_WEAK = 10  # molecules counted for a 1
_BITS = 50  # So many bits are enough to judge the interference.
_LATE = 5  # A pulse is late if an interval around its peak holds this many times more of it.


def advice(network: Network) -> Iterator[str]:
    """Warn of a pulse that is late, missed or faint, and of a radius or interval out of scale."""
    schedule, every = network.schedule, links(network)
    # All links share one spacing, so the extreme ones decide what it should be.
    weakest = min(every, key=lambda link: link.signal)
    by_length = (pick(every, key=lambda link: link.length) for pick in (min, max))
    extremes = list({f"{link.signal:.6g}": link for link in (weakest, *by_length)}.values())
    peaks = [link.peak_time(network) for link in extremes]
    interval, window = schedule.slot_interval, schedule.samples * schedule.spacing

    is_tiny = weakest.role.node.radius == DEFAULTS["radius"] < weakest.length / _FAR
    is_tiny &= "radius" not in network.channel.ignored
    if late := [link for link in every if _is_late(network, link)]:
        peak = max(link.peak_time(network) for link in late)
        yield (
            f"the pulse comes after its interval on {listed(late, 3)}: it peaks {_time(peak)} "
            f"after its release, and the interval ends after {_time(interval)}. Each "
            "bit is therefore counted as a later one, and the last bits arrive after listening "
            "ends, which no protocol or number of molecules can mend. Set bit_interval = "
            f'"{_time(2 * peak)}" and sample_spacing = "spread"'
        )
    elif better := _better_spacing(network, extremes, peaks):
        spacing, missed = better
        spread = math.isclose(spacing * schedule.samples, interval)
        yield (
            f"the samples miss the pulse on {missed}: it peaks {_time(missed.peak_time(network))} "
            f"after its release, and they are taken from {_time(schedule.spacing)} to "
            f'{_time(window)}; set sample_spacing = "{"spread" if spread else _time(spacing)}"'
        )
    elif faint := [link for link in every if link.is_faint]:
        where = (f"{link} ({link.length:.3g} m, {link.signal:.2g} counted)" for link in faint)
        longer = ", or take a longer bit_interval" * (peaks[0] > interval)
        hint = network.channel.likely_mistake + ', and the default radius is "45 nm"' * is_tiny
        yield (
            f"almost no signal arrives on {listed(where, 3)}; the pulse peaks {_time(peaks[0])} "
            f"after its release. Add molecules or relays{longer}. {hint}"
        )
    if is_tiny and not weakest.is_faint and weakest.signal < _WEAK:
        yield (
            f'the radius is the default "45 nm", meant for far shorter links than {weakest} '
            f"({weakest.length:.3g} m); give the receivers' own"
        )
    if interval > _OVERLONG * max(window, *peaks):
        yield (
            f"bit_interval is {interval:g} s, and its samples end after {window:g} s. "
            'A bare number is in SI, so write a time like "400 us"'
        )


def _is_late(network: Network, link: IncomingLink) -> bool:
    """Tell whether a pulse that is strong enough to count has hardly begun as its interval ends."""
    parent, interval = link.parents[0], network.schedule.slot_interval
    peak, lateness = link.peak_time(network), link.role.node.clock_offset - parent.node.clock_offset
    if peak <= interval + lateness:
        return False
    samples = network.schedule.samples
    spacing = interval / samples
    starts = np.array([[lateness], [peak - spacing * math.ceil(samples / 2)]])
    times = starts + spacing * np.arange(1, samples + 1)
    pulses = link.physics(network).sample(*link.sites, times, spacing)
    own, at_peak = parent.molecules * pulses.sum(axis=1)
    return bool(at_peak > _LATE * own) and not link._replace(signal=at_peak).is_faint


def _better_spacing(
    network: Network, extremes: list[IncomingLink], peaks: list[float]
) -> tuple[float, IncomingLink] | None:
    """Return a much better sample spacing and the link that it helps most, or None."""
    samples = network.schedule.samples
    widest = network.schedule.slot_interval / samples
    # Each candidate spacing puts one of the samples on a peak.
    steps = np.unique(np.geomspace(1, samples, 8).round())
    on_peaks = {float(f"{peak / step:.3g}") for peak in peaks for step in steps}
    spacings = np.array([*sorted(spacing for spacing in on_peaks if spacing < widest), widest])
    needed = np.where(spacings > network.schedule.spacing, _WIDER_GAIN, _CLOSER_GAIN)

    def gains(link: IncomingLink) -> Floats:
        tried = np.append(spacings, network.schedule.spacing)[:, None]
        times = tried * np.arange(1, samples + 1)
        signals = link.physics(network).sample(*link.sites, times, tried).sum(axis=1)
        return np.asarray(signals[:-1] / max(signals[-1], 1e-200))

    def varied(spacing: float) -> Network:
        return network.varied(sample_spacing=spacing, bits=min(network.bits, _BITS), message=None)

    found = []
    by_spacing = np.transpose([gains(link) for link in extremes])
    for spacing, least, gain in zip(spacings.tolist(), needed, by_spacing, strict=True):
        if gain.max() >= least:
            helped, other = extremes[gain.argmax()], varied(spacing)
            if gain.max() * helped.dispersion(network) / helped.dispersion(other) >= least:
                found.append((_log_error_rate(other, extremes), -gain.max(), spacing, helped))
    if not found:
        return None
    errors, _, spacing, helped = min(found, key=lambda option: option[:2])
    now = _log_error_rate(varied(network.schedule.spacing), extremes)
    return (spacing, helped) if helped.is_faint or now - errors >= math.log(_FEWER_ERRORS) else None


def _log_error_rate(network: Network, chosen: list[IncomingLink]) -> float:
    """Estimate the log error rate of the worst of these links, by a Gaussian approximation."""
    p1, margins = float(network.alphabet.mean_levels(network.scenario.p1).mean()), []
    for link in chosen:
        role, senders = link.role, network.senders(link.branch.molecule_type)
        heard = network.plan.by_bit(role, link.branch, senders)
        if not network.alphabet.is_on_off:  # Each cell is judged as if it were an on/off bit.
            heard = heard.mean(axis=1).reshape(len(senders), -1)
        heard *= [[sender.molecules] for sender in senders]
        now = heard.shape[1] // 2
        own = [sender.name in role.parents for sender in senders]
        signal, heard[own, now] = heard[own, now].sum(), 0
        weights = network.plan.weights(role, link.branch.molecule_type)
        mean = p1 * heard.sum() + network.scenario.noise * weights.sum()
        # A node that moves its threshold is taken to cancel all but its own link's ISI.
        fixed = role.strategy.threshold is Strategy.threshold
        random_bits = p1 * (1 - p1) * ((heard if fixed else heard[own]) ** 2).sum()
        shot = link.dispersion(network) * (weights @ weights) / weights.sum()
        spreads = np.sqrt(random_bits + shot * np.array([mean, mean + signal]))
        margins.append(signal / spreads.sum() if signal >= weights.mean() else 0.0)
    return float(special.log_ndtr(-min(margins)))


def _time(seconds: float) -> str:
    """Format a time as a scenario would write it.

    >>> _time(0.000667), _time(40)
    ('667 us', '40 s')
    """
    units = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
    unit, size = next(((u, size) for u, size in units.items() if seconds >= size), ("ns", 1e-9))
    return f"{seconds / size:.3g} {unit}"
