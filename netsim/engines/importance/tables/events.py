"""The error events of each node: which failures lead to its wrong symbol, and how likely that is.

On a line, an error event is one failure that later nodes pass on. Where paths meet, it may take
failures at several nodes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from netsim.common.arrays import Floats, Integers
from netsim.engines.importance.comparisons import sources
from netsim.engines.importance.events import Table, thinned
from netsim.engines.importance.tables.failures import Failures, failures
from netsim.engines.importance.tables.reception import Reception, interference
from netsim.engines.importance.tables.tilt import Decision, Tilt
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.likelihood import log_of

_BEAM = 400  # The search follows at least this many events for each number of causes.
_NEGLIGIBLE = 1e-4  # This share of the errors of some nodes on one symbol may be left out.
_MISFIT = 0.02  # Events are split until the tilts suit all but this share of their probability.
_MOST_SPLITS = 4  # on average for each event
_PIECE = 2**16  # numbers in a temporary array


@dataclass(frozen=True)
class SymbolEvents(Table):
    """A table of error events at one position of one source's message."""

    sent: Integers
    decided: Integers  # (rows, nodes): each node's symbol
    causes: Integers  # the number of nodes whose counts are tilted
    exponents: Floats  # (rows, taps of the stream's symbol): the log of the factor on each mean
    log_chances: Floats  # (rows, sources × L, symbols): of each symbol, given the event
    chance: Floats  # the event's approximate probability
    stands_for: Floats  # a factor on that, which makes up for events that the search dropped


def log_priors(network: Network) -> Floats:
    """Return the log-probability of each symbol of all messages, (sources × L, symbols)."""
    alphabet = network.alphabet
    chances = ones(network).reshape(network.length, alphabet.bits, 1)
    bits = alphabet.unpacked(np.arange(alphabet.size)[None])
    each = log_of(np.where(bits, chances, 1 - chances)).sum(axis=1)
    return np.tile(each, (len(sources(network)), 1))


class SymbolSearch:
    """A beam search for the error events in one source's stream."""

    def __init__(self, network: Network, source: str) -> None:
        self.network, self.offset = network, sources(network).index(source) * network.length
        self.roles = [role for role in network.receivers if role.source == source]
        self._index = {name: index for index, name in enumerate(network.roles)}
        self._receptions = {role.name: _reception(network, role) for role in self.roles}
        self._assumed = {role.name: interference(network, role) for role in self.roles}
        rows = [each.rows for each in self._receptions.values()]
        self.rows: Integers = np.hstack(rows)  # (L, taps of the stream's symbol)
        ends = np.cumsum([0] + [each.shape[1] for each in rows])
        self._columns = dict(zip(self._receptions, map(slice, ends, ends[1:]), strict=True))
        self._priors, self._rng = log_priors(network), np.random.default_rng(0)
        # Errors of two nodes matter together only if their symbols meet again at some node.
        junctions = [role for role in self.roles if len(role.parents) > 1]
        upstream = [network.relatives(role)[0] | {role.name} for role in junctions]
        self._allies = {
            role.name: [self._index[n] for each in upstream if role.name in each for n in each]
            for role in self.roles
        }

    def search(self, position: int) -> Iterator[tuple[Role, SymbolEvents]]:
        """Yield each node with the events that leave it wrong about the symbol at a position."""
        clean = self._clean(position)
        live = clean[np.arange(0)]
        for order, role in enumerate(self.roles):
            own, wrong = self._index[role.name], live.decided != live.sent[:, None]
            passed = np.zeros(len(live), bool)
            if len(role.parents) == 1:
                parent = self._index[role.parents[0]]
                passed, live.decided[:, own] = wrong[:, parent], live.decided[:, parent]
            joining = ~passed & wrong[:, self._allies[role.name]].any(axis=1)
            starts = filter(len, (clean, live[joining]))
            erring = [self._erring(events, role, position) for events in starts]
            live = self._thinned(SymbolEvents.joined([live, *erring]), role)
            wrong = live.decided != live.sent[:, None]
            yield role, live[wrong[:, own]]
            # An event ends once no later node is sent a wrong symbol.
            heard = [self._index[p] for later in self.roles[order + 1 :] for p in later.parents]
            live = live[wrong[:, heard].any(axis=1)]

    def _clean(self, position: int) -> SymbolEvents:
        """Return a row for each symbol that may be sent, in which no node is wrong yet."""
        priors = self._priors[self.offset + position]
        sent = np.flatnonzero(np.isfinite(priors))
        log_chances = np.tile(self._priors, (len(sent), 1, 1))
        log_chances[:, self.offset + position] = log_of(np.eye(len(priors))[sent])
        return SymbolEvents(
            sent=sent,
            decided=np.tile(sent[:, None], len(self._index)),
            causes=np.zeros(len(sent), int),
            exponents=np.zeros((len(sent), self.rows.shape[1])),
            log_chances=log_chances,
            chance=np.exp(priors[sent]),
            stands_for=np.ones(len(sent)),
        )

    def _erring(self, events: SymbolEvents, role: Role, position: int) -> SymbolEvents:
        """Return each event with each failure of the role added to it."""
        reception, ways = self._receptions[role.name], failures(self.network, role)
        decision = Decision(self.network, reception, self._assumed[role.name], position)
        senders = [self._index[sender.name] for sender in reception.senders]
        rows, chosen = np.nonzero(events.sent[:, None] == ways.sent)
        events, ways, tilt = _fitted(decision, events[rows], ways[chosen], senders)
        events.decided[:, self._index[role.name]] = ways.rival
        events.exponents[:, self._columns[role.name]] = tilt.exponents
        causes, chance = events.causes + tilt.exponents.any(axis=1), events.chance * tilt.chance
        return replace(events, causes=causes, log_chances=tilt.log_chances, chance=chance)

    def _thinned(self, events: SymbolEvents, role: Role) -> SymbolEvents:
        """Drop the negligible events, and sample the others if there are too many."""
        wrong = events.decided != events.sent[:, None]
        _, kinds = np.unique(np.column_stack([events.sent, wrong]), axis=0, return_inverse=True)
        kinds, mass = kinds.ravel(), events.chance * events.stands_for
        least = _NEGLIGIBLE * np.bincount(kinds, mass) / np.bincount(kinds)
        events = events[mass > least[kinds]]
        beam = max(_BEAM, len(failures(self.network, role)) * len(self.roles))
        kept, stands_for = thinned(events.chance, events.stands_for, events.causes, beam, self._rng)
        return replace(events[kept], stands_for=stands_for)


def _fitted(
    decision: Decision, events: SymbolEvents, ways: Failures, senders: list[int]
) -> tuple[SymbolEvents, Failures, Tilt]:
    """Tilt each event toward its failure, and split the events that no single tilt suits.

    A strong echo, such as a relay's own, changes which counts mislead feedback. The messages with
    and without the symbol that causes it then become two events (branch and bound).
    """

    def tilted(events: SymbolEvents, ways: Failures) -> Tilt:
        pieces = np.array_split(np.arange(len(events)), -(-events.log_chances.size // _PIECE))
        return Tilt.joined(
            [
                decision.toward(ways[at], events.decided[at][:, senders], events.log_chances[at])
                for at in filter(len, pieces)
            ]
        )

    tilt, most = tilted(events, ways), _BEAM + (1 + _MOST_SPLITS) * len(events)
    while len(events) < most:
        chance = events.chance * tilt.chance
        order = np.argsort(unfit := chance * tilt.misfit.clip(max=1))
        # The worst go first, as their probabilities may be far too high.
        is_split = np.zeros(len(events), bool)
        is_split[order] = unfit[order].cumsum() > _MISFIT * chance.sum()
        if not is_split.any():
            break
        halves = _halves(events[is_split], tilt.culprit[is_split])
        twice = ways[np.tile(np.flatnonzero(is_split), 2)]
        tilt = Tilt.joined([tilt[~is_split], tilted(halves, twice)])
        events = SymbolEvents.joined([events[~is_split], halves])
        ways = Failures.joined([ways[~is_split], twice])
    return events, ways, tilt


def _halves(events: SymbolEvents, culprits: Integers) -> SymbolEvents:
    """Return the events given that each has its culprit symbol, and then given that it has not."""
    size = events.log_chances.shape[2]
    places, symbols = np.divmod(np.tile(culprits, 2), size)
    halves = SymbolEvents.joined([events, events])
    rows = np.arange(len(halves))
    is_kept = (np.arange(size) == symbols[:, None]) == (rows < len(events))[:, None]
    kept = np.where(is_kept, halves.log_chances[rows, places], -np.inf)
    log_shares = special.logsumexp(kept, axis=1)
    halves.log_chances[rows, places] = kept - log_shares[:, None]
    return replace(halves, chance=halves.chance * np.exp(log_shares))


def _reception(network: Network, role: Role) -> Reception:
    return network.cached(("reception", role.name), lambda: Reception(network, role))
