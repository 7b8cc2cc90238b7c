"""Warnings that a sweep compares modulations or codes on unequal terms."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from netsim.network.network import Network
from netsim.scenario.channels import Law

_SAME = 1.01  # Times and molecules that differ by less than this factor are equal.
_SAME_SAMPLING = 1.25


def advice(networks: Sequence[Network]) -> Iterator[str]:
    """Warn if the tables of a sweep get unequal time, molecules or samples for a bit."""
    by_table: dict[str, list[Network]] = defaultdict(list)
    for network in networks:
        by_table[network.alphabet.digest].append(network)
    if len(by_table) < 2:
        return

    def differ(value: Callable[[Network], float], factor: float) -> bool:
        """Compare the tables by their lowest and by their highest value, as other keys may vary."""
        values = ([value(network) for network in group] for group in by_table.values())
        ends = np.array([(min(each), max(each)) for each in values])
        return bool((ends.max(axis=0) > factor * (1 + 1e-9) * ends.min(axis=0)).any())

    if any(each.given.slot_interval for each in networks) and differ(_time_per_bit, _SAME):
        yield (
            "the sweep compares modulations or codes at a given slot_interval, so they take "
            "unequal times for an information bit; give bit_interval instead"
        )
    if any(not each.given.molecule_budget for each in networks) and differ(_cost_per_bit, _SAME):
        yield (
            "the sweep compares modulations or codes at given molecules, so they spend unequal "
            "numbers on an information bit; give molecule_budget instead"
        )
    # An absorber counts every molecule once, however often it is read.
    is_passive = all(each.channel.law is not Law.MULTINOMIAL for each in networks)
    if is_passive and differ(_samples_per_second, _SAME_SAMPLING):
        yield (
            "the sweep compares modulations or codes whose samples per second differ by more than "
            'a quarter, and each further sample helps a passive receiver; set samples = "all", '
            "with a sample_spacing that fits several times into the shortest slot"
        )


def _time_per_bit(network: Network) -> float:
    return float(network.scenario.bit_interval or 0)


def _cost_per_bit(network: Network) -> float:
    """Return the mean molecules that all senders release for one information bit."""
    alphabet = network.alphabet
    levels = float(alphabet.mean_levels(network.scenario.p1).sum())
    return sum(role.molecules for role in network) * levels / alphabet.bits


def _samples_per_second(network: Network) -> float:
    return network.schedule.samples / network.schedule.slot_interval
