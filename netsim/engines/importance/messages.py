"""Messages drawn from a plan's mixture, and what they are worth."""

import copy
from collections.abc import Callable

import numpy as np
from scipy import special

from netsim.common.arrays import Bits, Floats, Integers
from netsim.engines.importance import scope
from netsim.engines.importance.comparisons import prior, sources
from netsim.engines.importance.plan import plan_of
from netsim.network.messages import draw_messages, ones
from netsim.network.network import Network

_SUREST = 30.0  # log-odds, so that every likelihood ratio is finite
_PIECE = 2**18  # elements in a temporary array
_WINDOW = 200  # bits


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
        """(trials,): each trial's plain probability, over that under the whole mixture."""
        return 1 / self.ratios(self._bits, counts)

    def ratios(self, bits: Bits, counts: Callable[[slice], Floats] | None = None) -> Floats:
        """(trials,): the probability of any messages under the mixture, over their plain one.

        `counts` gives each row's log-likelihood ratio for the counts of some trials.
        """
        sums = np.empty(bits.shape[1])
        size = max(16, _PIECE // len(self._shifts))
        for start in range(0, len(sums), size):
            piece = slice(start, start + size)
            ratios = self._shifts @ bits[self._free, piece].astype(float) + self._offsets
            if counts:
                ratios += counts(piece)
            with np.errstate(over="ignore"):
                sums[piece] = np.exp(ratios).sum(axis=0)
        return sums


def tilted_messages(
    network: Network, trials: int, rng: np.random.Generator, whole: bool = False
) -> tuple[dict[str, Bits], Floats]:
    """Messages and their weights, for a theory that works out the chance of each bit's error.

    A plan's cost grows with the square of its bits or faster. So a longer message is tilted only
    within one window of bits, picked at random, by the plan for a message of that length.
    With `whole`, for an engine that makes the whole plan anyway, the window is as long as can be.
    """
    if np.isin(ones(network), (0, 1)).all():  # there is only one message
        return draw_messages(network, trials, rng), np.ones(trials)
    window = max(1, scope.most_bits(network))
    if not whole:
        window = min(window, _WINDOW)
    if network.bits <= window:
        mixture = _toward_errors(network, trials, rng)
        return mixture.messages, mixture.weights()

    short = copy.copy(network.cached(("window", window), lambda: network.varied(bits=window)))
    short.roles = network.roles  # a search changes their thresholds, and shares the cache
    mixture = _toward_errors(short, trials, rng)
    # Windows overlap by half, so that each bit is in one with the bits that interfere most.
    starts = np.linspace(0, network.bits - window, -(-2 * network.bits // window) - 1).astype(int)
    places = rng.choice(starts, trials) + np.arange(window)[:, None]
    messages = draw_messages(network, trials, rng)
    for name, message in messages.items():
        np.put_along_axis(message, places, mixture.messages[name], axis=0)
    ratios = np.zeros(trials)
    for start in starts:
        bits = np.vstack([messages[name][start : start + window] for name in mixture.messages])
        ratios += mixture.ratios(bits)
    return messages, len(starts) / ratios


def _toward_errors(network: Network, trials: int, rng: np.random.Generator) -> Mixture:
    plan = plan_of(network)
    # Only the bit that a story is about is certain in it, and the theory needs it untilted.
    log_odds = np.where(np.isinf(plan.log_odds), plan.log_odds[0], plan.log_odds)
    return Mixture(network, plan.shares, log_odds, trials, rng)
