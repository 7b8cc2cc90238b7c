"""The engine for the paper's error probability, on one link, two hops or more (Algorithm 1).

Along a sampled source sequence, a node's error probability for a bit follows from its parent's
and from two Poisson tails. Its decision, which later counts and thresholds need, is then drawn
by a coin toss with that probability.

A relay's error can set off many more, yet be too rare for any toss to show. So each sequence is
followed twice, once with no error at any relay and once given that there is one, and the two
passes are weighted by their probabilities (stratified sampling).
"""

from collections.abc import Callable, Iterator
from itertools import count
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from netsim.common.arrays import Bits, Floats, Integers
from netsim.engines.base import Seed, Weighing
from netsim.engines.estimates.weighted import WeightedTally
from netsim.engines.importance.messages import tilted_messages
from netsim.engines.probability import scope, tails
from netsim.network.expectations import knowledge
from netsim.network.listening import agenda
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation.means import MeanField

# A node's error probabilities are kept for this many bits, as its children need them soon after.
_KEPT = 3


class Analytic(Weighing):
    label = "theory"
    version = 4
    fixed_keys = MappingProxyType({})
    default_trials = 2_000
    search_stages = (25, 175, 600)

    def check(self, network: Network) -> None:
        what = 'engine = "analytic"'
        scope.check_paper(network, what)
        scope.check_chains(network, what)

    def advice(self, network: Network) -> Iterator[str]:
        yield from super().advice(network)
        if any(
            network.roles[name].emits == role.branches[0].molecule_type
            for role in network.receivers
            for name in network.relatives(role)[1]
        ):
            yield (
                "with backward ISI the paper's recursion is only a rough guide: it tosses the "
                "relays' errors independently, and can overstate the error rate severalfold; "
                'check with engine = "poisson"'
            )

    def run(self, network: Network, trials: int, seed: Seed) -> WeightedTally:
        """Tally the expected errors along source sequences that are tilted toward errors."""
        rng = np.random.default_rng(seed)
        messages, weights = tilted_messages(network, trials, rng)
        error_free = _NoError(trials, rng)
        errors = _Recursion(network, messages, error_free.toss, rng).run()
        if error_free.p_error.any():
            toss = _AfterAnError(error_free.first, rng).toss
            after_error = _Recursion(network, messages, toss, rng).run()
            for if_none, if_some in zip(errors, after_error, strict=True):
                if_none *= 1 - error_free.p_error
                if_none += error_free.p_error * if_some
        return errors.tally(network, weights)


ENGINE = Analytic()


class _NoError:
    """Coin tosses that never give an error, for the first pass.

    They add up the probability that a real toss would have given one, and sample where the first
    would have been.
    """

    def __init__(self, trials: int, rng: np.random.Generator) -> None:
        self.p_error = np.zeros(trials)  # the probability of an error so far
        self.first = np.zeros(trials, np.int64)  # the number of the toss that errs first
        self._rng, self._numbers = rng, count()

    def toss(self, chance: Floats) -> Bits:
        first_here = (1 - self.p_error) * chance
        self.p_error += first_here
        # Reservoir sampling: each toss ends up picked in proportion to its `first_here`.
        self.first[self._rng.random(len(chance)) * self.p_error < first_here] = next(self._numbers)
        return np.zeros(len(chance), bool)


class _AfterAnError:
    """Coin tosses that are right before toss number `first`, wrong at it, and random after it."""

    def __init__(self, first: Integers, rng: np.random.Generator) -> None:
        self._first, self._rng, self._numbers = first, rng, count()

    def toss(self, chance: Floats) -> Bits:
        number, by_chance = next(self._numbers), self._rng.random(len(chance)) < chance
        return np.where(number > self._first, by_chance, number == self._first)


class _Errors(NamedTuple):
    """The expected numbers of errors in each trial."""

    false_alarms: Floats  # (nodes, trials), as are the next two
    misses: Floats
    hop_errors: Floats
    by_bit: Floats  # (destinations, L, trials)

    def tally(self, network: Network, weights: Floats) -> WeightedTally:
        tally = WeightedTally.empty(network, len(weights))
        tally.false_alarms[:] = self.false_alarms @ weights
        tally.misses[:] = self.misses @ weights
        tally.hop_errors[:] = self.hop_errors @ weights
        for index, errors in enumerate(self.false_alarms + self.misses):
            tally.note_spread(index, errors * weights)
        for row, errors in enumerate(self.by_bit):
            tally.note_bits(row, errors * weights)
        tally.note_molecules(network)
        return tally


class _Recursion:
    """One pass of the recursion along the messages.

    `toss` takes a relay's error probability in each trial, and returns where it errs.
    """

    def __init__(
        self,
        network: Network,
        messages: dict[str, Bits],
        toss: Callable[[Floats], Bits],
        rng: np.random.Generator,
    ) -> None:
        self.network, self.toss = network, toss
        trials = messages[network.sources[0].name].shape[1]
        self.ones = ones(network)
        self.index = {name: index for index, name in enumerate(network.roles)}
        self.row = {role.name: row for row, role in enumerate(network.destinations)}
        self.strategies = {
            role.name: role.strategy(knowledge(network, role, trials, rng)) for role in network
        }
        # The means leave out the current bit. Subtracting it later would lose the far tails.
        self.field = MeanField(network, trials, same_bit=False)
        self.bits = np.zeros((len(network.roles), network.bits, trials), bool)
        for name, message in messages.items():
            self.bits[self.index[name]] = message
        # P(a node's bit is wrong | the source's is 0, 1)
        self.wrong = np.zeros((len(network.roles), _KEPT, 2, trials))
        false_alarms, misses, hop_errors = np.zeros((3, len(network.roles), trials))
        by_bit = np.zeros((len(self.row), network.bits, trials))
        self.errors = _Errors(false_alarms, misses, hop_errors, by_bit)

    def run(self) -> _Errors:
        network, sent = self.network, dict.fromkeys(self.network.sources, 0)
        for interval, _, listeners in agenda(network):
            # Sources release one interval ahead, as a receiver with a late clock hears that too.
            for role in sent:
                sending = network.schedule.sending(role.first)
                while sent[role] < network.bits and sending[sent[role]] <= interval + 1:
                    self._release(role, sent[role])
                    sent[role] += 1
            for group, means, *_ in self.field.at(interval, listeners):
                for listener, mean in zip(group, means, strict=True):
                    role = network.roles[listener.role]
                    self._receive(
                        role, network.schedule.hearing(role).index(interval - role.lead), mean[0]
                    )
        return self.errors

    def _receive(self, role: Role, bit: int, interference: Floats) -> None:
        index, strategy = self.index[role.name], self.strategies[role.name]
        truth = self.bits[self.index[role.source], bit]
        wrong, hop_wrong = self._error_probabilities(role, bit, interference, truth)
        self.wrong[index, bit % _KEPT] = wrong
        self._count(role, bit, wrong, hop_wrong)
        if not role.children:  # nothing depends on what a destination decides
            return

        p1 = self.network.scenario.p1
        if self.network.scenario.toss == "averaged":
            chance = (1 - p1) * wrong[0] + p1 * wrong[1]
        else:
            chance = np.where(truth, wrong[1], wrong[0])
        self.bits[index, bit] = truth ^ self.toss(chance)
        strategy.remember(bit, self.bits[index, bit])
        self._release(role, bit)

    def _error_probabilities(
        self, role: Role, bit: int, interference: Floats, truth: Bits
    ) -> tuple[Floats, Floats]:
        """Return the probabilities that a decision differs from the source's and the parent's bit.

        Each has shape (2, trials), with one row for a source bit of 0 and one for a 1.
        """
        key = "upstream", role.name
        signal, further, heard = self.network.cached(key, lambda: self._upstream(role))
        threshold = np.ravel(self.strategies[role.name].threshold(bit))
        # Relays further upstream keep their tossed errors, whichever the source's bit.
        flipped = self.bits[further, bit] != truth
        parent_wrong = self.wrong[self.index[role.parents[0]], bit % _KEPT]
        wrong, hop_wrong = np.empty((2, *parent_wrong.shape))
        for value, tail in enumerate((tails.reaching, tails.below)):
            rest = interference + heard @ (flipped ^ bool(value))
            if_right = tail(threshold, rest + signal * value)
            if_wrong = tail(threshold, rest + signal * (1 - value)) if role.depth > 1 else 0.0
            passed = (1 - parent_wrong[value]) * if_right
            wrong[value] = passed + parent_wrong[value] * if_wrong
            hop_wrong[value] = passed + parent_wrong[value] * (1 - if_wrong)
        return wrong, hop_wrong

    def _upstream(self, role: Role) -> tuple[float, list[int], Floats]:
        """Return the mean counts that upstream senders of a 1 add to that same bit's count.

        The result is the parent's mean, the indices of the senders further upstream, and their
        means.
        """
        network, (branch,) = self.network, role.branches
        upstream, _ = network.relatives(role)
        senders = [s for s in network.senders(branch.molecule_type) if s.name in upstream]
        heard = network.world.by_bit(role, branch, senders)[:, network.bits - 1]
        heard = heard * [sender.molecules for sender in senders]
        return heard[-1], [self.index[sender.name] for sender in senders[:-1]], heard[:-1]

    def _count(self, role: Role, bit: int, wrong: Floats, hop_wrong: Floats) -> None:
        index, errors = self.index[role.name], self.errors
        priors = np.array([1 - self.ones[bit], self.ones[bit]])
        errors.false_alarms[index] += priors[0] * wrong[0]
        errors.misses[index] += priors[1] * wrong[1]
        errors.hop_errors[index] += priors @ hop_wrong
        if role.name in self.row:
            errors.by_bit[self.row[role.name], bit] = priors @ wrong

    def _release(self, role: Role, bit: int) -> None:
        index = self.index[role.name]
        molecules = np.asarray(self.strategies[role.name].send(bit, self.bits[index, bit]))
        interval = self.network.schedule.sending(role.first)[bit] + role.lead
        self.field.add(role.name, str(role.emits), interval, molecules)
