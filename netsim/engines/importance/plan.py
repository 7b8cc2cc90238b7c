"""Which stories the trials act out, and how often."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from netsim.common.arrays import Bits, Floats, Integers
from netsim.engines.estimates.weighted import PLAIN_SHARE
from netsim.engines.importance.comparisons import Comparison, comparisons, prior, sources
from netsim.engines.importance.stories import Stories, Teller
from netsim.network.network import Network
from netsim.network.roles import Role

_NUMBERS = 2e7  # in all stories of a plan
_NEGLIGIBLE = 1e-3  # of a node's errors of one kind


@dataclass(frozen=True)
class Plan:
    """A mixture of stories. Row 0 is the plain trial, which keeps every weight bounded."""

    comparisons: list[Comparison]
    shares: Floats  # (rows,): of the trials
    bit: Integers  # (rows,)
    theta: Floats  # (rows, comparisons): not 0 for those that are pushed at that bit
    log_odds: Floats  # (rows, sources × L): of a 1 in the messages
    omitted: Floats  # (nodes,): the forecast errors in a trial whose stories found no room


def plan_of(network: Network) -> Plan:
    """The plan for a network's thresholds. The last few are kept, for the batches that follow."""
    kept: dict[tuple[Role, ...], Plan] = network.cached("plans", dict)
    plan = kept.pop(nodes := tuple(network), None) or _plan(network)
    room = min(8, int(_NUMBERS / 10 / plan.log_odds.size))
    for older in list(kept)[::-1][room:]:
        kept.pop(older, None)
    kept[nodes] = plan
    return plan


def _plan(network: Network) -> Plan:
    tests, plain = comparisons(network), special.logit(prior(network))
    room = _NUMBERS / (network.bits * (len(plain) + len(tests)))
    # The errors in a trial, roughly, without those that errors bring.
    forecast, omitted = np.zeros((2, len(network.roles)))
    told, shares = [], []
    for source in sources(network):
        teller = Teller(network, tests, source)
        chosen = [
            (role, *_likeliest(found, int(room * _attention(network, role))))
            for role, found in teller.search()
        ]
        picks = Stories.joined([some for _, some, _ in chosen])
        told.append(stories := teller.at_every_bit(picks.wrong, picks.value))
        owner = np.repeat(np.arange(len(chosen)), [len(s) * network.bits for _, s, _ in chosen])
        for position, (role, _, left_out) in enumerate(chosen):
            own, index = stories[owner == position], teller.index[role.name]
            shares.append(_attention(network, role) * _shares(own))
            omitted[index] = own.chance.sum() * left_out
            forecast[index] = own.chance.sum() + omitted[index]

    stories, share = Stories.joined(told), np.concatenate(shares)
    # Errors that are passed on need no push, so stories that differ only in them are one.
    rows, share = _merged(stories, share)
    # Where errors are common, plain trials find them best.
    rarest = forecast[[bool(role.parents) for role in network]].min()
    plain_share = np.clip(rarest / (1 + rarest), PLAIN_SHARE, 1) if len(rows) else 1.0
    return Plan(
        comparisons=tests,
        shares=np.append(plain_share, (1 - plain_share) * share / share.sum()),
        bit=np.append(0, stories.bit[rows]),
        theta=np.vstack([np.zeros(len(tests)), stories.theta[rows]]),
        log_odds=np.vstack([plain, stories.log_odds[rows]]),
        omitted=omitted,
    )


def _attention(network: Network, role: Role) -> float:
    """A node's share of the effort: half goes to the destinations, and half to all receivers."""
    return (1 / len(network.receivers) + (not role.children) / len(network.destinations)) / 2


def _likeliest(found: Stories, room: int) -> tuple[Stories, float]:
    """One row of each story worth telling, and the chance of the others relative to theirs."""
    _, first, story = np.unique(_keys(found.value, found.wrong), True, True)
    chance = np.bincount(story, found.chance, len(first))
    kinds, keep = _kinds(found[first]), np.zeros(len(first), bool)
    for kind in np.unique(kinds):
        ranked = np.flatnonzero(kinds == kind)[np.argsort(-chance[kinds == kind], kind="stable")]
        rest = chance[ranked][::-1].cumsum()[::-1]
        keep[ranked[rest > _NEGLIGIBLE * rest[0]][: max(1, room // 2)]] = True
    total, covered = found.chance @ found.stands_for, chance[keep].sum()
    return found[first[keep]], max(total / covered - 1, 0.0) if covered else 0.0


def _kinds(stories: Stories) -> Integers:
    """False alarms and misses, each either a node's own or brought by errors upstream."""
    return np.asarray(stories.value + 2 * (stories.flipped.sum(axis=1) > 1))


def _shares(stories: Stories) -> Floats:
    """Mostly by chance, but so that each kind of error and each bit gets a rate of its own."""

    def within(groups: Integers) -> Floats:
        totals = np.bincount(groups, stories.chance)[groups]
        share = np.divide(stories.chance, totals, np.zeros(len(stories)), where=totals > 0)
        return np.asarray(share / max(share.sum(), 1))

    kinds = _kinds(stories)
    return (
        0.65 * within(0 * kinds)
        + 0.2 * within(kinds)
        + 0.15 * within(2 * stories.bit + stories.value)
    )


def _merged(stories: Stories, shares: Floats) -> tuple[Integers, Floats]:
    """One row for each distinct push, and the total of its shares."""
    rows = np.flatnonzero((shares > 0) & stories.theta.any(axis=1))
    pushes = _keys(stories.bit[rows], stories.theta[rows].astype(np.float32).astype(float) + 0.0)
    _, first, push = np.unique(pushes, True, True)
    return rows[first], np.bincount(push, shares[rows], len(first)).astype(float)


def _keys(labels: Integers | Bits, rows: Floats | Bits) -> Integers:
    """A number for each row, which those with the same label and entries share."""
    seen: dict[tuple[int, bytes], int] = {}
    pairs = zip(labels.tolist(), map(np.ndarray.tobytes, rows), strict=True)
    return np.array([seen.setdefault(pair, len(seen)) for pair in pairs], np.int64)
