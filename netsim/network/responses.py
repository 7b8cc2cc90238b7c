"""The mean count that one molecule from a sender adds at a receiver, some slots later."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats, Integers
from netsim.network.roles import Role
from netsim.network.schedule import Schedule
from netsim.physics import Physics
from netsim.scenario.channels import Channel
from netsim.scenario.timing import SAME_INSTANT
from netsim.signalling.knowledge import Branch

PIECE = 2**18  # So many samples are evaluated at once.
UNHEARD = -(2**40)  # At this lag, no clock offset or wait makes a release visible.


class Pairs(NamedTuple):
    """Receivers and the senders that they hear, with one pair in each row."""

    receiver: Integers  # sites
    sender: Integers
    lateness: Floats  # of the receiver's slots against the sender's, by shift and clock offset
    lead: Integers  # the whole slots in that
    longest: Floats  # the last lag that the channel's memory keeps

    def select(self, rows: Integers) -> "Pairs":
        return Pairs._make(column[rows] for column in self)


@dataclass(frozen=True)
class Responses:
    """A channel's impulse responses, sampled on a schedule."""

    channel: Channel
    schedule: Schedule
    roles: Mapping[str, Role]
    knows_clocks: bool = True  # If not, every clock offset is taken as 0.
    plan: "Responses | None" = None  # If given, matched weights follow these responses instead.
    is_exact: bool = False

    def exact(self) -> Self:
        """Return these responses without any approximation of their means."""
        return replace(self, is_exact=True)

    def physics(self, molecule_type: str) -> Physics:
        physics = self.channel.physics(molecule_type)
        return physics.exact() if self.is_exact else physics

    def pairs(self, receivers: Sequence[Role], senders: Sequence[Role]) -> Pairs:
        """Pair every receiver with every sender, the senders varying fastest."""

        def differences(value: Callable[[Role], float]) -> NDArray[Any]:
            ends = (np.array([value(role) for role in roles]) for roles in (receivers, senders))
            return np.ravel(np.subtract.outer(*ends))

        here, there = ([role.node.site for role in roles] for roles in (receivers, senders))
        shift = differences(lambda role: role.shift)
        # A release counts for the time of the memory, plus the receiver's wait.
        waits = np.repeat([self._kept_for(role, senders) for role in receivers], len(senders))
        kept = (self.schedule.memory or np.inf) + (waits - shift) / self.schedule.slot_interval
        return Pairs(
            receiver=np.repeat(here, len(there)),
            sender=np.tile(np.array(there, int), len(here)),
            lateness=shift + differences(lambda role: role.node.clock_offset) * self.knows_clocks,
            lead=differences(lambda role: role.lead).astype(int),
            longest=np.ceil(kept - SAME_INSTANT) - 1,
        )

    def _kept_for(self, role: Role, senders: Sequence[Role]) -> float:
        """Return the wait that extends the memory, which for a shared count is the longest one."""
        if not (role.shares_node and self.schedule.memory):
            return role.wait
        families = {sender.emits for sender in senders}
        siblings = (other for other in self.roles.values() if other.node.site == role.node.site)
        waits = (n.wait for n in siblings for each in n.branches if each.molecule_type in families)
        return max(waits, default=role.wait)

    def at(
        self, molecule_type: str, pairs: Pairs, lags: Integers, weights: Floats | None
    ) -> Floats:
        """Return each pair's mean samples per molecule, `lags` slots after its release.

        `lags` is nominal, as if no node waited, and has a row for each pair. The result has the
        shape (pairs, lags, M). With `weights`, the last axis holds only the samples' weighted sum.
        """
        schedule, physics, flat = self.schedule, self.physics(molecule_type), lags.ravel()
        # A later release is seen too if the receiver waits, or the sender's clock is ahead.
        earliest = -1 - pairs.lateness / schedule.slot_interval
        heard = np.flatnonzero((lags > earliest[:, None]) & (lags <= pairs.longest[:, None]))
        combined = np.zeros((flat.size, schedule.samples if weights is None else 1))
        size = max(1, PIECE // schedule.samples)
        for start in range(0, len(heard), size):
            entries = heard[start : start + size]
            receiver, sender, lateness, *_ = pairs.select(entries[:, None] // lags.shape[1])
            delay = flat[entries, None] * schedule.slot_interval + lateness
            elapsed = schedule.snapped(delay + schedule.sample_times)
            samples = physics.sample(receiver, sender, elapsed, schedule.spacing)
            combined[entries] = samples if weights is None else samples @ weights[:, None]
        return combined.reshape(*lags.shape, combined.shape[1])

    def pulse(self, role: Role, senders: Sequence[Role]) -> Floats:
        """Return a receiver's M mean samples in the slot in which `senders` release at level 1.

        If the modulation has several types, this is the mean over them.
        """
        types = self.channel.alphabet.type_names(str(senders[0].emits))
        return np.asarray(np.mean([self._pulse(role, senders, name) for name in types], axis=0))

    def _pulse(self, role: Role, senders: Sequence[Role], molecule_type: str) -> Floats:
        physics, schedule = self.physics(molecule_type), self.schedule
        sites = np.array([[sender.node.site] for sender in senders])
        times = np.add.outer([role.shift - each.shift for each in senders], schedule.sample_times)
        samples = physics.sample(role.node.site, sites, times, schedule.spacing)
        return np.asarray(np.array([sender.molecules for sender in senders], float) @ samples)

    def weights(self, role: Role, molecule_type: str) -> Floats:
        """Return the weights of a receiver's M samples. Matched ones average 1, like equal ones."""
        if isinstance(role.weights, tuple):
            return np.array(role.weights)
        if role.weights == "matched":
            parents = [self.roles[name] for name in role.parents]
            family = self.channel.families.get(molecule_type, molecule_type)
            senders = [parent for parent in parents if parent.emits == family]
            expected = (self.plan or self).pulse(role, senders)
            if expected.mean() > 0:
                return np.asarray(expected / expected.mean())
        return np.ones(self.schedule.samples)

    def by_bit(self, role: Role, branch: Branch, senders: Sequence[Role]) -> Floats:
        """Return what one molecule from each sender adds to a branch's count, (senders, 2L - 1).

        Entry [s, L - 1 + i - k] is what a molecule sent by s for bit k adds to the count of bit i.
        For other tables than on/off keying, the shape is (senders, types, 2 slots - 1, 2L - 1).
        The entry for slot r of symbol k and slot q of symbol i then has the third index
        slots - 1 + q - r.
        """
        weights = self.weights(role, branch.molecule_type)
        return self.by_sample(role, branch, senders, weights)[..., 0]

    def by_sample(
        self, role: Role, branch: Branch, senders: Sequence[Role], weights: Floats | None = None
    ) -> Floats:
        """Return what one molecule from each sender adds to each sample, (senders, 2L - 1, M).

        The lags are those of `by_bit`. With `weights`, the last axis holds only the weighted sum.
        """
        firsts = np.array([sender.first for sender in senders], np.int64)
        schedule, alphabet = self.schedule, self.channel.alphabet
        symbol_lags = schedule.period * np.arange(1 - schedule.length, schedule.length)
        intervals = (branch.depth - firsts)[:, None, None] + symbol_lags
        lags = intervals * schedule.slots + np.arange(1 - schedule.slots, schedule.slots)[:, None]
        pairs, flat = (
            self.pairs([role], senders),
            lags.reshape(len(senders), math.prod(lags.shape[1:])),
        )
        names = alphabet.type_names(branch.molecule_type)
        media = [self.channel.medium(name) for name in names]  # Equal media respond alike.
        examples = dict(zip(media, names, strict=True))
        found = {medium: self.at(name, pairs, flat, weights) for medium, name in examples.items()}
        by_type = [found[medium] for medium in media]
        if alphabet.is_on_off:
            return by_type[0]
        return np.stack([each.reshape(*lags.shape, each.shape[-1]) for each in by_type], axis=1)
