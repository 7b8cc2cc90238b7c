"""The counts and decisions of a network that carries symbols, as plain loops over one trial.

Only the timetable, the molecules at level 1 and the table itself are taken from netsim.
"""

import functools
import itertools
import math

import numpy as np
from by_hand import D, sphere, uniform
from scipy.special import logsumexp

CANCELS = {"FD": (), "HD": (), "FD-A": ("BI",), "HD-A-BI": ("BI",), "FD-A-SI": ("SI",)}
CANCELS["FD-A-BI-SI"] = ("BI", "SI")


def first_best(scores):
    """Return the index of the highest score, or in a tie the lowest such index."""
    return next(index for index, score in enumerate(scores) if score >= max(scores) - 1e-10)


def hard_decision(modulation, words, counts, thresholds):
    """Return the symbol that the paper's protocols find in counts of shape (types, slots)."""
    width, levels = modulation.shape[2], sorted(set(modulation.ravel()))
    one_hot = all(sorted(each.ravel()[each.ravel() > 0]) == [1] for each in modulation)
    bits = ""
    for start in range(0, counts.shape[1], width):
        part = counts[:, start : start + width].ravel()
        if one_hot:
            scores = [part[each.argmax()] for each in modulation]
        else:
            ranks = [sum(count >= level - 1e-10 for level in thresholds) for count in part]
            scores = [
                -sum(abs(levels.index(x) - r) for x, r in zip(each.ravel(), ranks, strict=True))
                for each in modulation
            ]
        bits += f"{first_best(scores):0{int(math.log2(len(modulation)))}b}"
    if words is None:
        return int(bits, 2)
    words = ["".join(str(int(bit)) for bit in word) for word in words]
    nearest = max(words, key=lambda word: (sum(map(str.__eq__, word, bits)), word))
    return words.index(nearest)


class Model:
    """The model of a passive network, which can be asked about one receiver's symbol."""

    def __init__(self, network, diffusions):
        self.network, self.keys, self.diffusions = network, network.scenario, diffusions
        self.table, self.length = network.alphabet.levels, network.length
        size, self.types, self.slots = self.table.shape
        bits, p1 = int(math.log2(size)), self.keys.p1
        self.slot = self.keys.bit_interval * bits / self.slots
        self.priors = [
            p1 ** v.bit_count() * (1 - p1) ** (bits - v.bit_count()) for v in range(size)
        ]
        self.mean = sum(prior * each for prior, each in zip(self.priors, self.table, strict=True))
        self.pulse = functools.cache(self._pulse)

    def _pulse(self, receiver, sender, kind, lag, late):
        """Return what a molecule adds to each sample of the slot `lag` slots after its release."""
        keys, roles = self.keys, self.network.roles
        distance = math.dist(roles[receiver].node.position, roles[sender].node.position)
        name = roles[sender].emits + "abcdefgh"[kind] * (self.types > 1)
        diffusion = self.diffusions.get(name, self.diffusions.get(roles[sender].emits, D))
        kept = math.inf if keys.memory is None else (keys.memory + 1) * keys.bit_interval
        form, samples = uniform if distance else sphere, np.zeros(keys.samples)
        for m in range(keys.samples):
            time = lag * self.slot + (m + 1) * keys.sample_spacing + late
            if time > 1e-12 and lag * self.slot < kept * (1 - 1e-9):
                samples[m] = form(distance, time, diffusion=diffusion)
        return samples

    def heard(self, role, branch, symbol, sent, true_clocks=False):
        """Return the mean samples, (types, slots, M), from `sent[sender][symbol]` molecules."""
        means = np.zeros((self.types, self.slots, self.keys.samples))
        period, places = self.network.schedule.period, range(self.slots)
        for name, releases in sent.items():
            sender = self.network.roles[name]
            if sender.emits != branch.molecule_type or not sender.children:
                continue
            late = (role.node.clock_offset - sender.node.clock_offset) * true_clocks
            for then, cells in enumerate(releases):
                intervals = branch.depth + period * symbol - sender.first - period * then
                for kind, now, place in itertools.product(range(self.types), places, places):
                    lag = intervals * self.slots + now - place
                    if lag >= -1 and cells[kind, place]:
                        pulse = self.pulse(role.name, name, kind, lag, late)
                        means[kind, now] += cells[kind, place] * pulse
        return means

    def weights(self, role):
        return np.ones(self.keys.samples) if role.weights == "equal" else np.array(role.weights)

    def supposed(self, role, names, symbols, released, rest):
        """Return what some senders release if they send `symbols`, and then the levels `rest`.

        If the role is among them, the releases of its node in other streams are included.
        """
        levels = [self.table[each] for each in symbols] + [rest] * (self.length - len(symbols))
        sent = {name: np.array(levels) * self.network.roles[name].molecules for name in names}
        own = (each.name for each in self.network if each.node == role.node and each != role)
        return sent | ({name: released[name] for name in own} if role.name in names else {})

    def decision(self, role, symbol, samples, past, released):
        """Decide a symbol from the role's samples, (L, branches, types, slots, M)."""
        protocol = self.keys.protocol
        decide = self._hard if protocol in CANCELS else self._soft
        branches = range(len(role.branches))
        if role.fusion == "sum":
            return decide(role, branches, symbol, samples, past, released)
        votes = [decide(role, [index], symbol, samples, past, released) for index in branches]
        return {"or": any(votes), "and": all(votes)}.get(role.fusion, sum(votes) > len(votes) / 2)

    def _hard(self, role, branches, symbol, samples, past, released):
        groups = {"SI": [role.name], "BI": role.children}
        names = [name for term in CANCELS[self.keys.protocol] for name in groups[term]]
        sent = self.supposed(role, names, past, released, 0 * self.mean)
        clean = sum(
            samples[symbol, index] - self.heard(role, role.branches[index], symbol, sent)
            for index in branches
        )
        alphabet, thresholds = self.network.alphabet, np.atleast_1d(role.threshold)
        counts = clean @ self.weights(role)
        return hard_decision(alphabet.modulation, alphabet.words, counts, thresholds)

    def _soft(self, role, branches, symbol, samples, past, released):
        is_sequence, weights = self.keys.protocol.endswith("SEQ"), self.weights(role)
        view = min(role.lookahead + 1, self.length - symbol) if is_sequence else 1
        stream = [each.name for each in self.network if each.source == role.source]
        others = [e.name for e in self.network if e.name not in stream and e.node != role.node]
        background = self.supposed(role, others, [], released, self.mean)
        scores = [[] for _ in self.table]
        for sequence in itertools.product(range(len(self.table)), repeat=view):
            sent = background | self.supposed(role, stream, [*past, *sequence], released, self.mean)
            score = sum(math.log(self.priors[each]) for each in sequence)
            for index, now in itertools.product(branches, range(symbol, symbol + view)):
                means = self.heard(role, role.branches[index], now, sent) + self.keys.noise
                counts, unit = samples[now, index], 1
                if not is_sequence:
                    counts, means = counts @ weights, means @ weights
                    unit = weights @ weights / weights.sum()
                score += np.sum(counts * np.log(means + 1e-9) - means) / unit
            scores[sequence[0]].append(score)
        return first_best([logsumexp(each) for each in scores])
