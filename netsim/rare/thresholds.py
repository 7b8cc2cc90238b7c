"""What a node's strategy would ask of its counts, were all its earlier decisions right."""

from typing import NamedTuple

import numpy as np
from scipy import special

from netsim.arrays import Bits, Floats
from netsim.network import expectations
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.simulation.guard import Guarded
from netsim.strategies.feedback import DecisionFeedback
from netsim.strategies.likelihood import evidence_per_count, likelihood_threshold, log_prior_odds

_OUT_OF_REACH = 1e15  # a finite threshold that stands for an infinite one
_PROOF = 30.0  # a finite log-likelihood ratio that stands for an infinite one
_PROBES = 4  # messages for each slope that is fitted
_ROUNDS = 12


class Rule(NamedTuple):
    """A bit is a 1 if its branches' counts, times `factors`, reach level + slopes · message."""

    factors: Floats  # (branches, L)
    level: Floats  # (votes, L)
    slopes: Floats  # (votes, L, L)


def rehearsed(network: Network, node: Node, message: Bits, rng: np.random.Generator) -> Floats:
    """(votes, L, trials): the least count that makes each bit a 1."""
    bits, trials = message.shape
    strategy = Guarded(node.strategy, expectations.knowledge(network, node, trials, rng))
    levels = np.empty((1 if node.fusion == "sum" else len(node.branches), bits, trials))
    for bit, values in enumerate(message):
        levels[:, bit] = strategy.threshold(bit)
        strategy.remember(bit, values)
    levels.clip(-_OUT_OF_REACH, _OUT_OF_REACH, out=levels)
    return levels if node.is_weighted else np.ceil(levels, out=levels)


def adds_evidence(node: Node) -> bool:
    """Whether a node adds log-likelihood ratios, which is no threshold on its total count."""
    several = node.fusion == "sum" and len(node.branches) > 1
    return several and node.strategy.decide is DecisionFeedback.decide


def linear_rule(network: Network, node: Node) -> Rule:
    is_feedback = adds_evidence(node) or node.strategy.threshold is DecisionFeedback.threshold
    return _tangent(network, node) if is_feedback else _fitted(network, node)


def _fitted(network: Network, node: Node) -> Rule:
    """By least squares over random messages, which is exact for the paper's protocols."""
    probes, basis, unmixed = network.cached("probes", lambda: _probes(network))
    levels = rehearsed(network, node, probes, np.random.default_rng(1))
    typical = levels.mean(axis=2)
    slopes = np.tril((levels - typical[..., None]) @ basis, -1) @ unmixed
    factors = np.ones((len(node.branches), network.bits))
    return Rule(factors, typical - slopes @ probes.mean(axis=1), slopes)


def _probes(network: Network) -> tuple[Bits, Floats, Floats]:
    """Messages, and an orthogonal basis in which a threshold is fitted to earlier bits alone."""
    chance = np.where(np.isin(ones(network), (0, 1)), ones(network), 0.5)[:, None]
    probes = np.random.default_rng(0).random((network.bits, _PROBES * (network.bits + 25))) < chance
    basis, triangle = np.linalg.qr((probes - probes.mean(axis=1, keepdims=True)).T)
    return probes, basis, np.linalg.pinv(triangle).T


def _tangent(network: Network, node: Node) -> Rule:
    """Decision feedback's threshold is too curved for a fit: take it where its errors happen."""
    strategy = node.strategy(expectations.knowledge(network, node, 1, np.random.default_rng(1)))
    assert isinstance(strategy, DecisionFeedback)
    unit, bits, p1 = strategy.unit, np.arange(network.bits), network.scenario.p1
    signal = strategy.stream.current / unit
    floor = np.hstack([strategy.interference(bit) for bit in range(network.bits)]) / unit
    stream = expectations.expected(network, node, ("stream",)) / unit
    echo = np.tril(stream[:, network.bits - 1 + bits[:, None] - bits], -1)
    m0 = _troubled(floor, echo, signal, ones(network))

    evidence = np.minimum(evidence_per_count(m0, signal), _PROOF)
    level = likelihood_threshold(m0, signal, 0.5 if adds_evidence(node) else p1)
    level = level.clip(-_OUT_OF_REACH, _OUT_OF_REACH)
    scale = m0 * (m0 + signal) * evidence
    rise = np.divide(level * signal, scale, np.zeros_like(m0), where=scale > 0)
    level, slopes = level - rise * (m0 - floor), rise[..., None] * echo
    if adds_evidence(node):  # the ratio is Σ evidence × (count - break-even count)
        prior = np.clip(log_prior_odds(p1), -_OUT_OF_REACH, _OUT_OF_REACH)
        total = prior + (evidence * level).sum(axis=0, keepdims=True)
        return Rule(evidence / unit, total, (evidence[..., None] * slopes).sum(0, keepdims=True))
    rounding = 0.0 if node.is_weighted else 0.5 * (m0 > 0)  # up to a whole count, on average
    return Rule(np.ones_like(m0), unit * level + rounding, unit[..., None] * slopes)


def _troubled(floor: Floats, echo: Floats, signal: Floats, p1: Floats) -> Floats:
    """(branches, L): the interference m0 that is typical of an error.

    The chance of one falls as exp(-(√m1 - √m0)² / 2), whose slope in m0 tilts each earlier bit.
    """
    m0 = floor + echo @ p1
    for _ in range(_ROUNDS):
        ratio = np.sqrt(1 + signal / m0.clip(1e-100))
        pull = (ratio + 1 / ratio) / 2 - 1
        tilted = special.expit(special.logit(p1) + pull[..., None] * echo)
        m0 = (m0 + floor + (echo * tilted).sum(axis=2)) / 2
    return m0
