"""The paper's error probability: one link, two hops and Algorithm 1, as one recursion.

Along a sampled source sequence, a node's error probability for a bit follows from its parent's
and from two Poisson tails. Its decision, which later counts and thresholds need, is then drawn
by a coin toss with that probability.
"""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from netsim.arrays import Bits, Floats
from netsim.engines.base import Seed, Weighing
from netsim.estimates.weighted import WeightedTally
from netsim.network import responses
from netsim.network.expectations import knowledge
from netsim.network.means import MeanField
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.probability import scope, tails
from netsim.rare.messages import tilted_messages

# Children need a node's error probabilities one interval later; a few bits' worth is enough.
_KEPT = 3


class Analytic(Weighing):
    label = "theory"
    version = 3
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
            network.nodes[name].emits == node.branches[0].molecule_type
            for node in network.receivers
            for name in network.relatives(node)[1]
        ):
            yield (
                "with backward ISI the paper's recursion is only a rough guide: it tosses the "
                "relays' errors independently, and gave 0.8 to about 4 times the simulated error "
                'rate on the reference cases; check with engine = "poisson"'
            )

    def run(self, network: Network, trials: int, seed: Seed) -> WeightedTally:
        """The expected errors along `trials` source sequences, tilted toward errors."""
        return _Recursion(network, trials, seed).run()


ENGINE = Analytic()


class _Recursion:
    def __init__(self, network: Network, trials: int, seed: Seed) -> None:
        self.network = network
        self.rng = np.random.default_rng(seed)
        self.ones = ones(network)
        self.index = {name: index for index, name in enumerate(network.nodes)}
        self.row = {node.name: row for row, node in enumerate(network.destinations)}
        self.sources = network.sources
        self.strategies = {
            node.name: node.strategy(knowledge(network, node, trials, self.rng)) for node in network
        }
        # Leaving out the bit being counted, where subtracting it would cost the far tails.
        self.field = MeanField(network, trials, same_bit=False)
        self.bits = np.zeros((len(network.nodes), network.bits, trials), bool)
        messages, self.weights = tilted_messages(network, trials, self.rng)
        for name, message in messages.items():
            self.bits[self.index[name]] = message
        # P(a node's bit is wrong | the source's is 0, 1)
        self.wrong = np.zeros((len(network.nodes), _KEPT, 2, trials))
        self.per_trial = np.zeros((len(network.nodes), trials))
        self.tally = WeightedTally.empty(network, trials)

    def run(self) -> WeightedTally:
        network, sent = self.network, dict.fromkeys(self.sources, 0)
        for interval, _, listeners in network.agenda():
            # One interval ahead, for the receivers whose clocks are late.
            for node in self.sources:
                while (
                    sent[node] < network.bits
                    and network.sending(node.first)[sent[node]] <= interval + 1
                ):
                    self._release(node, sent[node])
                    sent[node] += 1
            for group, means, *_ in self.field.at(interval, listeners):
                for listener, mean in zip(group, means, strict=True):
                    node = network.nodes[listener.node]
                    self._receive(node, network.hearing(node).index(interval), mean[0])
        for index, errors in enumerate(self.per_trial):
            self.tally.note_spread(index, errors)
        self.tally.note_molecules(network)
        return self.tally

    def _receive(self, node: Node, bit: int, interference: Floats) -> None:
        index, strategy = self.index[node.name], self.strategies[node.name]
        truth = self.bits[self.index[node.source], bit]
        wrong, hop_wrong = self._error_probabilities(node, bit, interference, truth)
        self.wrong[index, bit % _KEPT] = wrong
        self._count(node, bit, wrong * self.weights, hop_wrong * self.weights)

        p1 = self.network.scenario.p1
        if self.network.scenario.toss == "averaged":
            chance = (1 - p1) * wrong[0] + p1 * wrong[1]
        else:
            chance = np.where(truth, wrong[1], wrong[0])
        self.bits[index, bit] = truth ^ (self.rng.random(len(truth)) < chance)
        strategy.remember(bit, self.bits[index, bit])
        if node.children:
            self._release(node, bit)

    def _error_probabilities(
        self, node: Node, bit: int, interference: Floats, truth: Bits
    ) -> tuple[Floats, Floats]:
        """Given a source bit of 0 and of 1: P(differs from it), P(differs from the parent's)."""
        signal, further, heard = self.network.cached(
            ("upstream", node.name), lambda: self._up(node)
        )
        threshold = np.ravel(self.strategies[node.name].threshold(bit))
        # Relays further upstream keep their tossed errors, whichever the source's bit.
        flipped = self.bits[further, bit] != truth
        parent_wrong = self.wrong[self.index[node.parents[0]], bit % _KEPT]
        wrong, hop_wrong = np.empty((2, *parent_wrong.shape))
        for value, tail in enumerate((tails.reaching, tails.below)):
            rest = interference + heard @ (flipped ^ bool(value))
            if_right = tail(threshold, rest + signal * value)
            if_wrong = tail(threshold, rest + signal * (1 - value)) if node.depth > 1 else 0.0
            passed = (1 - parent_wrong[value]) * if_right
            wrong[value] = passed + parent_wrong[value] * if_wrong
            hop_wrong[value] = passed + parent_wrong[value] * (1 - if_wrong)
        return wrong, hop_wrong

    def _up(self, node: Node) -> tuple[float, list[int], Floats]:
        """What a 1 adds to that same bit's count: from the parent, and from those further up."""
        network, (branch,) = self.network, node.branches
        upstream, _ = network.relatives(node)
        senders = [s for s in network.senders(branch.molecule_type) if s.name in upstream]
        heard = responses.by_bit(network, node, branch, senders)[:, network.bits - 1]
        heard = heard * [sender.molecules for sender in senders]
        return heard[-1], [self.index[sender.name] for sender in senders[:-1]], heard[:-1]

    def _count(self, node: Node, bit: int, wrong: Floats, hop_wrong: Floats) -> None:
        index, tally = self.index[node.name], self.tally
        priors = np.array([1 - self.ones[bit], self.ones[bit]])
        errors = priors @ wrong
        self.per_trial[index] += errors
        tally.false_alarms[index] += priors[0] * wrong[0].sum()
        tally.misses[index] += priors[1] * wrong[1].sum()
        tally.hop_errors[index] += (priors @ hop_wrong).sum()
        if node.name in self.row:
            tally.note_bits(self.row[node.name], bit, errors)

    def _release(self, node: Node, bit: int) -> None:
        index = self.index[node.name]
        molecules = np.asarray(self.strategies[node.name].send(bit, self.bits[index, bit]))
        self.field.add(node.name, self.network.sending(node.first)[bit], molecules)
