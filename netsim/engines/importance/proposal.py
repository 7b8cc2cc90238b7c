"""The proposal distribution of importance sampling: a mixture of error events, with weights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from scipy import special

from netsim.common.arrays import Bits, Floats, Integers
from netsim.engines.estimates.weighted import PLAIN_SHARE
from netsim.engines.importance.comparisons import Comparison, comparisons, prior, sources
from netsim.engines.importance.events import ErrorEvents, EventSearch
from netsim.network.network import Network
from netsim.network.roles import Role

_NUMBERS = 2e7  # The error events of a proposal may hold this many numbers in all.
_NEGLIGIBLE = 1e-3  # This share of a node's errors of one kind may be left out.


class _Sized(Protocol):
    @property
    def size(self) -> int:
        """The count of the numbers that it holds."""


P = TypeVar("P", bound=_Sized)


@dataclass(frozen=True)
class Proposal:
    """A mixture with one row for each component, which tilts a trial toward one error event.

    Row 0 is the untilted distribution, which keeps every weight bounded (a defensive mixture).
    """

    comparisons: list[Comparison]
    shares: Floats  # (rows,): the share of the trials that each component gets
    bit: Integers  # (rows,): the bit at which the error event happens
    theta: Floats  # (rows, comparisons): the tilt of each comparison at that bit, or 0 for none
    log_odds: Floats  # (rows, sources × L): the log-odds of a 1 at each bit of the messages
    omitted: Floats  # (nodes,): the predicted errors per trial from events that were left out

    @property
    def size(self) -> int:
        return self.log_odds.size


def proposal_of(network: Network) -> Proposal:
    """Return the proposal for a network's thresholds, under on/off keying with Poisson counts."""
    return remembered(network, _build)


def remembered(network: Network, build: Callable[[Network], P]) -> P:
    """Build a proposal unless it is one of the last few, which are kept for later batches."""
    kept: dict[tuple[Role, ...], P] = network.cached(("proposals", build), dict)
    proposal = kept.pop(roles := tuple(network), None) or build(network)
    room = min(8, int(_NUMBERS / 10 / proposal.size))
    for older in list(kept)[::-1][room:]:
        kept.pop(older, None)
    kept[roles] = proposal
    return proposal


def _build(network: Network) -> Proposal:
    tests, plain = comparisons(network), special.logit(prior(network))
    room = _NUMBERS / (network.bits * (len(plain) + len(tests)))
    # The forecast is roughly each node's errors per trial, without those caused by earlier errors.
    forecast, omitted = np.zeros((2, len(network.roles)))
    by_source, shares = [], []
    for source in sources(network):
        finder = EventSearch(network, tests, source)
        chosen = [
            (role, *_likeliest(found, int(room * effort_share(network, role))))
            for role, found in finder.search()
        ]
        picks = ErrorEvents.joined([some for _, some, _ in chosen])
        by_source.append(events := finder.at_every_bit(picks.wrong, picks.value))
        owner = np.repeat(np.arange(len(chosen)), [len(s) * network.bits for _, s, _ in chosen])
        for position, (role, _, left_out) in enumerate(chosen):
            own, index = events[owner == position], finder.index[role.name]
            shares.append(effort_share(network, role) * _shares(own))
            omitted[index] = own.chance.sum() * left_out
            forecast[index] = own.chance.sum() + omitted[index]

    events, share = ErrorEvents.joined(by_source), np.concatenate(shares)
    # An error that is only passed on needs no tilt, so events that differ only in those are merged.
    rows, share = _merged(events, share)
    untilted = plain_share(network, forecast) if len(rows) else 1.0
    return Proposal(
        comparisons=tests,
        shares=np.append(untilted, (1 - untilted) * share / share.sum()),
        bit=np.append(0, events.bit[rows]),
        theta=np.vstack([np.zeros(len(tests)), events.theta[rows]]),
        log_odds=np.vstack([plain, events.log_odds[rows]]),
        omitted=omitted,
    )


def plain_share(network: Network, forecast: Floats) -> float:
    """Return the share of the untilted trials, given each node's predicted errors per trial.

    Where errors are common, untilted trials find them best.
    """
    rarest = forecast[[bool(role.parents) for role in network]].min()
    return float(np.clip(rarest / (1 + rarest), PLAIN_SHARE, 1))


def effort_share(network: Network, role: Role) -> float:
    """Return a node's share of the trials: half go to destinations, and half to all receivers."""
    return (1 / len(network.receivers) + (not role.children) / len(network.destinations)) / 2


def _likeliest(found: ErrorEvents, room: int) -> tuple[ErrorEvents, float]:
    """Return one row for each error event that is likely enough to keep, up to about `room`.

    The second result is the probability of the events left out, relative to that of those kept.
    """
    _, first, event = np.unique(_keys(found.value, found.wrong), True, True)
    chance = np.bincount(event, found.chance, len(first))
    kinds, keep = _kinds(found[first]), np.zeros(len(first), bool)
    for kind in np.unique(kinds):
        ranked = np.flatnonzero(kinds == kind)[np.argsort(-chance[kinds == kind], kind="stable")]
        rest = chance[ranked][::-1].cumsum()[::-1]
        keep[ranked[rest > _NEGLIGIBLE * rest[0]][: max(1, room // 2)]] = True
    total, covered = found.chance @ found.stands_for, chance[keep].sum()
    return found[first[keep]], max(total / covered - 1, 0.0) if covered else 0.0


def _kinds(events: ErrorEvents) -> Integers:
    """Label each event as a false alarm or a miss, with or without errors at other nodes."""
    return np.asarray(events.value + 2 * (events.flipped.sum(axis=1) > 1))


def _shares(events: ErrorEvents) -> Floats:
    """Return each event's share of the trials, mostly in proportion to its probability.

    The rest is spread evenly over the kinds of error and over the bits, so that each of them gets a
    usable estimate of its own.
    """

    def within(groups: Integers) -> Floats:
        totals = np.bincount(groups, events.chance)[groups]
        share = np.divide(events.chance, totals, np.zeros(len(events)), where=totals > 0)
        return np.asarray(share / max(share.sum(), 1))

    kinds = _kinds(events)
    return (
        0.65 * within(0 * kinds)
        + 0.2 * within(kinds)
        + 0.15 * within(2 * events.bit + events.value)
    )


def _merged(events: ErrorEvents, shares: Floats) -> tuple[Integers, Floats]:
    """Return one row for each distinct tilt, and the total share of the events that have it."""
    rows = np.flatnonzero((shares > 0) & events.theta.any(axis=1))
    tilts = _keys(events.bit[rows], events.theta[rows].astype(np.float32).astype(float) + 0.0)
    _, first, tilt = np.unique(tilts, True, True)
    return rows[first], np.bincount(tilt, shares[rows], len(first)).astype(float)


def _keys(labels: Integers | Bits, rows: Floats | Bits) -> Integers:
    """Number the rows so that those with the same label and entries get the same number."""
    seen: dict[tuple[int, bytes], int] = {}
    pairs = zip(labels.tolist(), map(np.ndarray.tobytes, rows), strict=True)
    return np.array([seen.setdefault(pair, len(seen)) for pair in pairs], np.int64)
