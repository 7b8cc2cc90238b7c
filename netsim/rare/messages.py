"""Messages drawn from a plan's mixture, and what they are worth."""

from collections.abc import Callable

import numpy as np
from scipy import special

from netsim.arrays import Bits, Floats, Integers
from netsim.network.messages import draw_messages
from netsim.network.network import Network
from netsim.rare import scope
from netsim.rare.comparisons import prior, sources
from netsim.rare.plan import plan_of

_SUREST = 30.0  # log-odds, so that every likelihood ratio is finite
_PIECE = 2**18  # elements in a temporary array


class Mixture:
    """For each trial one row of log-odds is picked, by its share, and the bits are drawn by it."""

    def __init__(
        self,
        network: Network,
        shares: Floats,
        log_odds: Floats,
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        plain = special.logit(prior(network))
        self._free = free = np.isfinite(plain)  # the other bits are certain, and stay so
        tilted = log_odds[:, free].clip(-_SUREST, _SUREST)
        self._shifts = tilted - plain[free]
        if_zeros = (special.log_expit(-tilted) - special.log_expit(-plain[free])).sum(axis=1)
        with np.errstate(divide="ignore"):
            self._offsets = (if_zeros + np.log(shares))[:, None]

        self.picks: Integers = rng.choice(len(shares), trials, p=shares)
        self._bits = np.tile(plain[:, None] > 0, trials)
        self._bits[free] = rng.random((free.sum(), trials)) < special.expit(tilted)[self.picks].T
        each = self._bits.reshape(-1, network.bits, trials)
        self.messages: dict[str, Bits] = dict(zip(sources(network), each, strict=True))

    def weights(self, counts: Callable[[slice], Floats] | None = None) -> Floats:
        """(trials,): each trial's plain probability, over that under the whole mixture.

        `counts` gives each row's log-likelihood ratio for the counts of some trials.
        """
        weights = np.empty(len(self.picks))
        size = max(16, _PIECE // len(self._shifts))
        for start in range(0, len(weights), size):
            piece = slice(start, start + size)
            ratios = self._shifts @ self._bits[self._free, piece].astype(float) + self._offsets
            if counts:
                ratios += counts(piece)
            with np.errstate(over="ignore"):
                weights[piece] = 1 / np.exp(ratios).sum(axis=0)
        return weights


def tilted_messages(
    network: Network, trials: int, rng: np.random.Generator
) -> tuple[dict[str, Bits], Floats]:
    """Messages and their weights, for a theory that works out the chance of each bit's error.

    Those too long for a plan are drawn plainly. They hold many long runs as it is.
    """
    if network.bits > scope.most_bits(network):
        return draw_messages(network, trials, rng), np.ones(trials)
    plan = plan_of(network)
    # Only the bit that a story is about is certain in it, and the theory needs it untilted.
    log_odds = np.where(np.isinf(plan.log_odds), plan.log_odds[0], plan.log_odds)
    mixture = Mixture(network, plan.shares, log_odds, trials, rng)
    return mixture.messages, mixture.weights()
