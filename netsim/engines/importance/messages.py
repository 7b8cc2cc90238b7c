"""Messages that are drawn from a proposal, and their importance weights."""

import copy
from collections.abc import Callable

import numpy as np
from scipy import special

from netsim.common.arrays import Bits, Floats, Integers
from netsim.engines.importance import scope
from netsim.engines.importance.comparisons import prior, sources
from netsim.engines.importance.proposal import proposal_of
from netsim.network.messages import draw_messages, ones
from netsim.network.network import Network

_MOST_LOG_ODDS = 30.0  # Log-odds are clipped to this, so that every likelihood ratio is finite.
_PIECE = 2**18  # elements in a temporary array
_WINDOW = 200  # the most bits that are tilted at once, unless the whole message is asked for


class Mixture:
    """A batch of messages that are drawn from a mixture.

    Each trial picks one component by its share, and draws its bits with that component's log-odds.
    """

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
        tilted = log_odds[:, free].clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS)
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
        """Return each trial's weight: its true probability over its probability in the mixture."""
        return 1 / self.ratios(self._bits, counts)

    def ratios(self, bits: Bits, counts: Callable[[slice], Floats] | None = None) -> Floats:
        """Return the likelihood ratio of the mixture to the true distribution, for each trial.

        `bits` has all messages end to end, with shape (sources × L, trials). If the counts are
        tilted too, `counts` gives each component's log-likelihood ratio for them in a slice of the
        trials.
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
    """Return messages that are tilted toward errors, and the importance weight of each trial.

    These serve a theory that computes each bit's error probability, and so draws no counts.

    A proposal's cost grows with the square of the message length or faster. A long message is
    therefore tilted only within one window of bits, picked at random, with the proposal for a
    message of that length. With `whole`, which suits an engine that builds the whole proposal
    anyway, the window is as long as memory allows.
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
    short.roles = network.roles  # The cached network may have another search step's thresholds.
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
    proposal = proposal_of(network)
    # An error event fixes the value of its own bit, but the theory needs that bit untilted.
    log_odds = np.where(np.isinf(proposal.log_odds), proposal.log_odds[0], proposal.log_odds)
    return Mixture(network, proposal.shares, log_odds, trials, rng)
