"""The thresholds that a node's strategy would use if all its earlier decisions were right."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from netsim.common.arrays import Bits, Floats
from netsim.network import expectations
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.feedback import DecisionFeedback
from netsim.signalling.likelihood import evidence_per_count, likelihood_threshold, log_prior_odds
from netsim.simulation.rehearsal import own_releases, rehearsal

_OUT_OF_REACH = 1e15  # a finite threshold that stands for an infinite one
_CERTAIN = 30.0  # a finite log-likelihood ratio that stands for an infinite one
_PROBES = 4  # random messages for each slope that is fitted
_ROUNDS = 12  # iterations toward the interference that is typical of an error


class Rule(NamedTuple):
    """A bit is a 1 if its branches' counts, times `factors`, reach level + slopes · message."""

    factors: Floats  # (branches, L)
    level: Floats  # (votes, L)
    slopes: Floats  # (votes, L, L)
    # These are the slopes for the node's roles in other streams. Their mean effect is in `level`.
    echoes: dict[str, Floats]


def rehearsed(
    network: Network, role: Role, messages: Mapping[str, NDArray[Any]], rng: np.random.Generator
) -> Floats:
    """Return the least count that makes each bit a 1, with shape (votes, L, trials)."""
    levels = rehearsal(network, role, messages, rng).clip(-_OUT_OF_REACH, _OUT_OF_REACH)
    return levels if role.is_weighted else np.ceil(levels, out=levels)


def adds_evidence(role: Role) -> bool:
    """Tell whether a node adds its branches' log-likelihood ratios instead of their counts."""
    several = role.fusion == "sum" and len(role.branches) > 1
    return several and role.strategy.decide is DecisionFeedback.decide


def is_feedback(role: Role) -> bool:
    """Tell whether a node decides by the likelihood ratio of decision feedback."""
    return adds_evidence(role) or role.strategy.threshold is DecisionFeedback.threshold


def linear_rule(network: Network, role: Role) -> Rule:
    """Return a linear approximation of the node's decision rule."""
    factors, level, slopes = (_tangent if is_feedback(role) else _fitted)(network, role)
    return Rule(factors, level, slopes, _echoes(network, role, factors))


def _echoes(network: Network, role: Role, factors: Floats) -> dict[str, Floats]:
    """Return the slopes of a threshold in the bits that its node sends in other streams.

    The threshold is assumed to rise in proportion to the self-interference from those bits.
    """
    echoes, bits = {}, network.bits
    lags = bits - 1 + np.arange(bits)[:, None] - np.arange(bits)
    for name, heard in expectations.other_roles(network, role).items():
        other = network.roles[name]
        back = other.molecules * factors[..., None] * heard[:, lags]
        back = back.sum(axis=0, keepdims=True) if role.fusion == "sum" else back
        zeros_and_ones = _average(network, 2) | {other.source: np.tile([0.0, 1.0], (bits, 1))}
        levels = rehearsal(network, role, zeros_and_ones, np.random.default_rng(1))
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.diff(levels) / back.sum(axis=2, keepdims=True)
        echoes[name] = np.nan_to_num(share, nan=1, posinf=1, neginf=1).clip(0, 2) * back
    return echoes


def _average(network: Network, trials: int) -> dict[str, Floats]:
    """Return a stand-in for each source's messages, in which each bit is its probability of a 1."""
    return {role.source: np.tile(ones(network)[:, None], trials) for role in network}


def _fitted(network: Network, role: Role) -> tuple[Floats, Floats, Floats]:
    """Fit the rule by least squares on random messages, exactly so for the paper's protocols."""
    probes, basis, unmixed = network.cached("probes", lambda: _probes(network))
    messages = _average(network, probes.shape[1]) | {role.source: probes}
    levels = rehearsed(network, role, messages, np.random.default_rng(1))
    typical = levels.mean(axis=2)
    slopes = np.tril((levels - typical[..., None]) @ basis, -1) @ unmixed
    factors = np.ones((len(role.branches), network.bits))
    return factors, typical - slopes @ probes.mean(axis=1), slopes


def _probes(network: Network) -> tuple[Bits, Floats, Floats]:
    """Return random messages, and a QR factorisation that fits a threshold to earlier bits only."""
    chance = np.where(np.isin(ones(network), (0, 1)), ones(network), 0.5)[:, None]
    probes = np.random.default_rng(0).random((network.bits, _PROBES * (network.bits + 25))) < chance
    basis, triangle = np.linalg.qr((probes - probes.mean(axis=1, keepdims=True)).T)
    return probes, basis, np.linalg.pinv(triangle).T


def _tangent(network: Network, role: Role) -> tuple[Floats, Floats, Floats]:
    """Return the tangent to the decision-feedback threshold, at the point where errors happen.

    That threshold is too far from linear in the interference for a least-squares fit.
    """
    history = own_releases(network, role, _average(network, 1))
    knowledge = expectations.knowledge(network, role, 1, np.random.default_rng(1), history)
    strategy = DecisionFeedback(knowledge)
    unit, bits, p1 = strategy.unit, np.arange(network.bits), network.scenario.p1
    signal = strategy.stream.current / unit
    floor = np.hstack([strategy.interference(bit) for bit in range(network.bits)]) / unit
    stream = expectations.expected(network, role, ("stream",)) / unit
    echo = np.tril(stream[:, network.bits - 1 + bits[:, None] - bits], -1)
    m0 = _interference_at_error(floor, echo, signal, ones(network))

    evidence = np.minimum(evidence_per_count(m0, signal), _CERTAIN)
    level = likelihood_threshold(m0, signal, 0.5 if adds_evidence(role) else p1)
    level = level.clip(-_OUT_OF_REACH, _OUT_OF_REACH)
    scale = m0 * (m0 + signal) * evidence
    rise = np.divide(level * signal, scale, np.zeros_like(m0), where=scale > 0)
    level, slopes = level - rise * (m0 - floor), rise[..., None] * echo
    if adds_evidence(role):  # the ratio is Σ evidence × (count - break-even count)
        prior = np.clip(log_prior_odds(p1), -_OUT_OF_REACH, _OUT_OF_REACH)
        total = prior + (evidence * level).sum(axis=0, keepdims=True)
        return evidence / unit, total, (evidence[..., None] * slopes).sum(0, keepdims=True)
    rounding = 0.0 if role.is_weighted else 0.5 * (m0 > 0)  # up to a whole count, on average
    return np.ones_like(m0), unit * level + rounding, unit[..., None] * slopes


def _interference_at_error(floor: Floats, echo: Floats, signal: Floats, p1: Floats) -> Floats:
    """Return the interference m0 that is typical of an error, with shape (branches, L).

    The probability of an error falls as exp(-(√m1 - √m0)² / 2). The slope of that exponent in m0
    tilts each earlier bit, which in turn moves m0, so the two are iterated to a fixed point.
    """
    m0 = floor + echo @ p1
    for _ in range(_ROUNDS):
        ratio = np.sqrt(1 + signal / m0.clip(1e-100))
        pull = (ratio + 1 / ratio) / 2 - 1
        tilted = special.expit(special.logit(p1) + pull[..., None] * echo)
        m0 = (m0 + floor + (echo * tilted).sum(axis=2)) / 2
    return m0
