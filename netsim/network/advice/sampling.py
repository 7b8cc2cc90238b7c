"""Warnings that a receiver's samples catch too little of the pulse, each with the cause."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from netsim.common.arrays import Floats
from netsim.errors import listed
from netsim.network.advice import arrival
from netsim.network.advice.links import IncomingLink, links, shortened
from netsim.network.advice.wording import as_time, interval_key
from netsim.network.network import Network
from netsim.scenario.keys import DEFAULTS
from netsim.signalling.base import Strategy
from netsim.signalling.symbols import SymbolStrategy

# Another spacing is worth a warning if it gives this many times the signal, net of the molecules
# that are merely counted again. Closer samples nearly always gain a little, so they must gain more.
_WIDER_GAIN, _CLOSER_GAIN = 1.5, 6.0
_FEWER_ERRORS = 2.0  # It must also promise to divide the error rate by this factor.
_OVERLONG = 1_000  # An interval this many times longer than its pulse and samples is a mistake.
_FAR = 50  # A link of more than this many radii was not meant for the default receiver.
_WEAK = 10  # molecules counted for a 1


def advice(network: Network) -> Iterator[str]:
    """Warn of a pulse that is ill-timed, missed or faint, and of sizes that are out of scale."""
    schedule, every = network.schedule, links(network)
    # All links share one spacing, so the extreme ones decide what it should be.
    weakest = min(every, key=lambda link: link.signal)
    by_length = (pick(every, key=lambda link: link.length) for pick in (min, max))
    extremes = list({f"{link.signal:.6g}": link for link in (weakest, *by_length)}.values())
    peaks = [link.peak_time(network) for link in extremes]
    interval, window = schedule.slot_interval, schedule.samples * schedule.spacing

    is_tiny = weakest.role.node.radius == DEFAULTS["radius"] < weakest.length / _FAR
    is_tiny &= "radius" not in network.channel.ignored
    key = interval_key(network)
    if ill_timed := arrival.advice(network):
        yield ill_timed
    elif better := _better_spacing(network, extremes, peaks):
        spacing, missed = better
        spread = math.isclose(spacing * schedule.samples, interval)
        yield (
            f"the samples miss the pulse on {missed}: it peaks "
            f"{as_time(missed.peak_time(network))} after its release, and they are taken from "
            f"{as_time(missed.delay + schedule.spacing)} to {as_time(missed.delay + window)}; "
            f'set sample_spacing = "{"spread" if spread else as_time(spacing)}"'
        )
    elif faint := [link for link in every if link.is_faint]:
        where = (f"{link} ({link.length:.3g} m, {link.signal:.2g} counted)" for link in faint)
        longer = f", or take a longer {key}" * (peaks[0] > weakest.delay + interval)
        hint = network.channel.likely_mistake + ', and the default radius is "45 nm"' * is_tiny
        yield (
            f"almost no signal arrives on {listed(where, 3)}; the pulse peaks "
            f"{as_time(peaks[0])} after its release. Add molecules or relays{longer}. {hint}"
        )
    if is_tiny and not weakest.is_faint and weakest.signal < _WEAK:
        yield (
            f'the radius is the default "45 nm", meant for far shorter links than {weakest} '
            f"({weakest.length:.3g} m); give the receivers' own"
        )
    if interval > _OVERLONG * max(window, *peaks):
        yield (
            f"{key} is {getattr(network.scenario, key):g} s, and its samples end after "
            f'{window:g} s. A bare number is in SI, so write a time like "400 us"'
        )


def _better_spacing(
    network: Network, extremes: list[IncomingLink], peaks: list[float]
) -> tuple[float, IncomingLink] | None:
    """Return a much better sample spacing and the link that it helps most, or None."""
    samples = network.schedule.samples
    widest = network.schedule.slot_interval / samples
    # Each candidate spacing puts one of the samples on a peak.
    steps = np.unique(np.geomspace(1, samples, 8).round())
    ahead = [peak - link.delay for link, peak in zip(extremes, peaks, strict=True)]
    on_peaks = {float(f"{time / step:.3g}") for time in ahead for step in steps}
    spacings = np.array([*sorted(spacing for spacing in on_peaks if 0 < spacing < widest), widest])
    # Samples that already fill their slot would only become fewer at a wider spacing.
    wider_gain = np.inf if network.given.samples == "all" else _WIDER_GAIN
    needed = np.where(spacings >= network.schedule.spacing, wider_gain, _CLOSER_GAIN)

    def gains(link: IncomingLink) -> Floats:
        tried = np.append(spacings, network.schedule.spacing)
        signals = link.counted(link.physics(network), link.delay, tried, samples)
        return np.asarray(signals[:-1] / max(signals[-1], 1e-200))

    def varied(spacing: float) -> Network:
        return shortened(network).varied(sample_spacing=spacing)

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
        fixed = not _moves_threshold(role.strategy)
        random_bits = p1 * (1 - p1) * ((heard if fixed else heard[own]) ** 2).sum()
        shot = link.dispersion(network) * (weights @ weights) / weights.sum()
        spreads = np.sqrt(random_bits + shot * np.array([mean, mean + signal]))
        margins.append(signal / spreads.sum() if signal >= weights.mean() else 0.0)
    return float(special.log_ndtr(-min(margins)))


def _moves_threshold(strategy: type[Strategy]) -> bool:
    if issubclass(strategy, SymbolStrategy):
        return strategy.interference is not SymbolStrategy.interference
    return strategy.threshold is not Strategy.threshold
