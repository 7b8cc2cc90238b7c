"""A model of what a node counts, and of what it takes for interference, given the messages.

It only shapes the proposal. Where it is inaccurate, the estimate is noisier but still unbiased.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from netsim.common.arrays import Floats, Integers
from netsim.engines.importance.comparisons import sources, taps
from netsim.engines.importance.tables.failures import is_soft
from netsim.network import expectations
from netsim.network.listening import listener_of
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics.convolution import slot_lags
from netsim.signalling.feedback import DecisionFeedback
from netsim.signalling.likelihood import count_unit
from netsim.simulation.guard import Guarded, started

_OUT_OF_REACH = 1e15  # a finite threshold that stands for an infinite one


def releases(network: Network, role: Role) -> Floats:
    """Return the molecules that a role releases for each symbol, with shape (symbols, cells)."""
    return np.rint(network.alphabet.levels * role.molecules).reshape(network.alphabet.size, -1)


class Reception:
    """A role's counts, which are its cells on every branch, and the taps that they add up.

    The responses are those of the real channel. The signals and the interference are what the node
    itself expects.
    """

    def __init__(self, network: Network, role: Role) -> None:
        self.role, self._length = role, network.length
        alphabet, layout = network.alphabet, taps(network)
        heard = (s for branch in role.branches for s in network.senders(branch.molecule_type))
        self.senders = list({sender.name: sender for sender in heard}.values())
        self.releases = np.array([releases(network, sender) for sender in self.senders])

        rows, weights, self._responses = [], [], []
        for branch in role.branches:
            names = alphabet.type_names(branch.molecule_type)
            listeners = [listener_of(network, role, name) for name in names]
            size = len(layout.weights[listeners[0]])
            slots = network.schedule.span(role, branch.depth).numbers()
            for listener in listeners:
                first = np.array([[layout.first[listener, slot] for slot in row] for row in slots])
                rows.append((first[..., None] + np.arange(size)).reshape(len(slots), -1))
            weights += [network.plan.weights(role, branch.molecule_type)[:size]] * alphabet.cells

            senders = network.senders(branch.molecule_type)
            summed = np.ones(network.schedule.samples) if size == 1 else None
            each = network.world.by_sample(role, branch, senders, weights=summed)
            if alphabet.is_on_off:  # Its responses have no axes for the one cell.
                each = each[:, None, None]
            responses = np.zeros((len(self.senders), *each.shape[1:]))
            responses[[self.senders.index(sender) for sender in senders]] = each
            self._responses.append(responses)

        self.rows: Integers = np.hstack(rows)  # (L, taps): the rows of its taps in `Taps`
        self.weights: Floats = linalg.block_diag(*weights)  # (counts, taps)
        shares = np.concatenate([np.full(len(each), 1 / len(each)) for each in weights])
        self.noise = network.scenario.noise * network.schedule.samples * shares  # (taps,)

        known = expectations.knowledge(network, role, 1, np.random.default_rng(0))
        signals = known.expect("stream").current
        if alphabet.is_on_off:
            signals = np.array([0 * signals, signals])
        self.signals = signals.reshape(alphabet.size, -1)
        self.units = count_unit(known.weights).repeat(alphabet.cells)  # (counts,)
        self.priors = known.priors

    def responses(self, position: int) -> Floats:
        """Return the mean of each tap of one symbol, per molecule of every release.

        The shape is (senders × L × cells, taps).
        """
        lags = self._length - 1 + position - np.arange(self._length)
        blocks = []
        for responses in self._responses:
            senders, types, spread, *_ = responses.shape
            heard = responses[:, :, :, lags][:, :, slot_lags((spread + 1) // 2)]
            by_type = np.einsum("ntqrkm,tu->nktruqm", heard, np.eye(types))
            blocks.append(by_type.reshape(senders * self._length * types * heard.shape[2], -1))
        return np.hstack(blocks)


class Interference(NamedTuple):
    """What a node takes off its counts, as a sum over the symbols of the messages.

    A strategy for on/off keying has a threshold instead, which is taken off as a whole.
    """

    base: Floats  # (L, counts): after messages in which every symbol is 0
    added: Floats  # (L, counts, sources × L × symbols): what each other symbol adds to that


def interference(network: Network, role: Role) -> Interference:
    """Measure a strategy's interference on messages that differ from all zeros in one symbol."""
    alphabet, places = network.alphabet, len(sources(network)) * network.length
    probes = np.kron(np.eye(places, dtype=np.int32), np.arange(alphabet.size, dtype=np.int32))
    trials = probes.shape[1]
    messages = dict(zip(sources(network), probes.reshape(-1, network.length, trials), strict=True))
    history = {}
    for name in expectations.other_roles(network, role):
        other = network.roles[name]
        sent = releases(network, other)[messages[other.source]].swapaxes(1, 2)
        history[name] = sent.reshape(network.length, *alphabet.cell_shape, trials)
    known = expectations.knowledge(network, role, trials, np.random.default_rng(0), history)
    strategy: Guarded | DecisionFeedback = started(role, known)
    measure, pooled = strategy.threshold, 1
    if alphabet.is_on_off and is_soft(role):
        strategy = DecisionFeedback(known)
        measure = strategy.interference
    elif alphabet.is_on_off and role.fusion == "sum":
        pooled = len(role.branches)  # The branches share one threshold.

    found = np.empty((network.length, len(role.branches), *alphabet.cell_shape, trials))
    for position, symbols in enumerate(messages[role.source]):
        found[position] = measure(position)
        strategy.remember(position, symbols > 0 if alphabet.is_on_off else symbols)
    found = found.reshape(network.length, -1, trials).clip(-_OUT_OF_REACH, _OUT_OF_REACH)
    base, added = found[..., 0], found - found[..., :1]
    if alphabet.is_on_off and not (is_soft(role) or role.is_weighted):
        is_fixed = ~added.any(axis=(1, 2))
        base[is_fixed] = np.ceil(base[is_fixed]) - 0.5  # between two whole counts
    return Interference(base / pooled, added / pooled)
