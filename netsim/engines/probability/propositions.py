"""The paper's Propositions 1 and 2, for one hop taken alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError
from netsim.network import expectations
from netsim.network.messages import draw_message
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics.convolution import convolve
from netsim.signalling.likelihood import evidence_per_count, likelihood_threshold, log_prior_odds

# A closed form is averaged over this many bits. Their seed is fixed, so that the result depends on
# the link alone.
_SAMPLED_BITS = 500_000
DECIMALS = 2  # A run rounds an averaged threshold to this many decimals.


@dataclass(frozen=True)
class Hop:
    """One hop's mean counts: m0 for a 0 after each of several histories, and what a 1 adds."""

    m0: Floats
    signal: float
    p1: float

    @classmethod
    def of(cls, network: Network, role: Role, history: str | None = None) -> Self:
        """Return the hop into `role`, after `history` or else at every bit of many messages."""
        bits, p1 = network.bits, network.scenario.p1
        uncovered = {
            "the vote at": role.fusion != "sum",
            "the weights at": role.is_weighted,
            "the amplifier before": any(network.roles[name].amplifies for name in role.parents),
        }
        if what := next((what for what, found in uncovered.items() if found), None):
            raise InputError(
                f'the closed forms do not cover {what} {role.name}; use threshold = "optimal"'
            )
        if p1 in (0, 1):
            raise InputError(f"the closed forms need both bit values, and p1 = {p1:g}; change it")
        heard = expectations.expected(network, role, ("parents",)).sum(axis=0)
        signal, tail = heard[bits - 1], heard.copy()
        # A receiver that waits hears later bits too, so only the bit itself is left out.
        tail[(bits - 1) * bool(role.shift) : bits] = 0
        if history is None:
            sent = draw_message(network, max(1, _SAMPLED_BITS // bits), np.random.default_rng(0))
        else:
            sent = np.array([*map(float, history), *[p1] * (bits - len(history))])[:, None]
        isi = convolve(tail[None], sent[None].astype(float))
        noise = expectations.background(network, role).sum()
        m0 = noise + (isi if history is None else isi[len(history)])
        if signal == 0 or not m0.any():
            raise InputError(
                f"the closed forms are undefined at {role.name}, as they need both a signal and "
                'ISI from an earlier 1; use threshold = "optimal"'
            )
        return cls(m0[m0 > 0], signal, p1)

    def threshold(self) -> float:
        """Return the mean over histories of Proposition 2, ⌊(ln(P0/P1) + m1 - m0) / ln(m1/m0)⌉."""
        return _averaged(likelihood_threshold(self.m0, self.signal, self.p1))

    def molecules(self, threshold: float, released: int) -> float:
        """Return the mean over histories of Proposition 1, ⌊(ln(P1/P0) + ξ ln(m1/m0)) / Σp⌉.

        Here ξ is the threshold, and Σp = signal / released is the count that one molecule adds.
        """
        evidence = threshold * evidence_per_count(self.m0, self.signal)
        return _averaged((evidence - log_prior_odds(self.p1)) * released / self.signal)


def _averaged(values: Floats) -> float:
    """Return the mean of the rounded values, but never 0 for a positive optimum.

    A threshold of 0 reads every bit as a 1, and a release of 0 molecules sends nothing.
    """
    mean = float(np.maximum(np.rint(values), 0).mean())
    return 1.0 if round(mean, DECIMALS) == 0 and values.mean() > 0 else mean
