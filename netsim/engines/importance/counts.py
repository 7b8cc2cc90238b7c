"""Counts that are drawn toward an error, and their likelihood ratios.

The count of a simple comparison is *forced*: it is drawn from its Poisson distribution, conditioned
on being on the wrong side of the threshold. The taps of any other comparison are *tilted*: each
mean is multiplied by exp(θ × coefficient).
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from netsim.common.arrays import Bits, Floats, Integers
from netsim.engines.importance import thresholds
from netsim.engines.importance.comparisons import taps
from netsim.engines.importance.proposal import Proposal
from netsim.engines.probability import tails
from netsim.errors import SimulationError
from netsim.network.network import Network
from netsim.simulation import draws

_LARGEST_MEAN = 1e15  # Up to this mean, floats hold the counts exactly.
_LEAST_CHANCE = 1e-280


class TiltedCounts:
    """The means and counts of a batch's taps, as arrays of shape (taps, trials).

    `tilts` has the logarithm of each component's factor on each mean, with shape (components,
    taps). Each trial is drawn from the component that `picks` gives for it.
    """

    def __init__(self, tilts: sparse.csr_array, picks: Integers) -> None:
        shape = tilts.shape[1], len(picks)
        self.means, self.counts = np.zeros(shape), np.zeros(shape)
        # A trial is void if its error event was impossible. It still counts, with weight 0.
        self.void = np.zeros(len(picks), bool)
        self.tilts, self.growth = tilts, tilts.expm1()
        self.growth_in = self.growth[picks].T.tocsr()  # (taps, trials)

    def draw(self, rows: slice, rng: np.random.Generator) -> None:
        """Fill these rows of `counts` with draws around the same rows of `means`."""
        means = self.means[rows]
        if means.max() > _LARGEST_MEAN:
            raise SimulationError(
                f"a mean count is {means.max():.3g}, too large to draw; use fewer molecules"
            )
        if self.growth_in.nnz:
            means = means * (1 + self.growth_in[rows].toarray())
            self.void |= (means > _LARGEST_MEAN).any(axis=0)
        self.counts[rows] = draws.poisson(rng, np.minimum(means, _LARGEST_MEAN))

    def log_ratios(self, tilts: Floats, rows: Integers, trials: Integers) -> Floats:
        """Return the log-likelihood ratio of the counts under some tilts to the untilted law.

        `tilts` has a column for each of these rows of taps. The result has shape (tilts, trials).
        """
        at = np.ix_(rows, trials)
        return np.asarray(tilts @ self.counts[at] - np.expm1(tilts) @ self.means[at])


class ForcedCounts(TiltedCounts):
    """Counts under on/off keying, of which those of simple comparisons are forced."""

    def __init__(
        self,
        network: Network,
        proposal: Proposal,
        picks: Integers,
        messages: Mapping[str, Bits],
        rngs: Mapping[str, np.random.Generator],
    ) -> None:
        """Work out the thresholds that forced counts must cross.

        `rngs` are copies of the nodes' own generators, so that random thresholds are predicted too.
        """
        shape = taps(network).size, len(picks)
        self._forced, tilts = _by_tap(proposal, shape[0])
        super().__init__(tilts, picks)
        self._forced_in = self._forced[picks].T.tocsr()

        self._levels, self._sent = np.full(shape, -np.inf), np.ones(shape, bool)
        levels: dict[str, Floats] = {}
        for comparison in proposal.comparisons:
            if comparison.is_simple:
                role, rows = comparison.role, comparison.rows[:, 0]
                self._sent[rows] = messages[role.source]
                if role.name not in levels:
                    rng = rngs[role.name]
                    levels = {role.name: thresholds.rehearsed(network, role, messages, rng)}
                self._levels[rows] = levels[role.name][comparison.vote]

    def draw(self, rows: slice, rng: np.random.Generator) -> None:
        super().draw(rows, rng)
        edges = self._forced_in.indptr[rows.start : rows.stop + 1]
        trials = self._forced_in.indices[edges[0] : edges[-1]]
        at = np.repeat(np.arange(rows.start, rows.stop), np.diff(edges)), trials
        levels, sent = self._levels[at], self._sent[at]
        self.counts[at], possible = wrong_side(self.means[at], levels, sent, rng)
        self.void[trials[~possible]] = True

    def by_component(self, trials: slice) -> Floats:
        """Return the log-likelihood ratio of the counts under each component to the untilted law.

        The result has shape (components, trials).
        """
        means, counts = self.means[:, trials], self.counts[:, trials]
        levels, sent = self._levels[:, trials], self._sent[:, trials]
        wrong = (counts >= levels) != sent
        chance = tails.misjudged(levels[wrong], means[wrong], sent[wrong])
        if_forced = np.full(means.shape, -np.inf)
        if_forced[wrong] = -np.log(chance.clip(_LEAST_CHANCE))
        ratios: Floats = self._forced @ if_forced
        if self.tilts.nnz:
            ratios += self.tilts @ counts - self.growth @ means
        return ratios


def wrong_side(
    means: Floats, levels: Floats, sent: Bits, rng: np.random.Generator
) -> tuple[Floats, Bits]:
    """Draw Poisson counts that are below `levels` where a 1 was `sent`, and reach them elsewhere.

    The second result tells where such a count is possible at all. The tail is inverted by
    bisection, which stays exact far from the mean.
    """
    chance = tails.misjudged(levels, means, sent)
    possible = chance > _LEAST_CHANCE
    target = chance * (1 - rng.random(len(means)))
    reach = np.ceil(10 * np.sqrt(means) + 25)  # Further out, the tail is below any target.
    low = np.where(sent, np.minimum(levels, np.floor(means)) - reach, levels).clip(0)
    high = np.where(sent, levels, np.maximum(levels, np.ceil(means)) + reach)
    high = np.where(possible, high, low + 1)
    while (high - low > 1).any():  # the count is at least `low`, and below `high`
        middle = (low + high) // 2
        rises = (tails.misjudged(middle, means, sent) >= target) != sent
        low, high = np.where(rises, middle, low), np.where(rises, high, np.maximum(middle, low + 1))
    return low, possible


def _by_tap(proposal: Proposal, size: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return which taps each component forces, and the log of its factor on each tilted mean.

    Both arrays have shape (components, taps).
    """
    shape = len(proposal.shares), size
    forced, tilts = sparse.csr_array(shape), sparse.csr_array(shape)
    for comparison, theta in zip(proposal.comparisons, proposal.theta.T, strict=True):
        rows = np.flatnonzero(theta)
        bits = proposal.bit[rows]
        at = rows.repeat(comparison.rows.shape[1]), comparison.rows[bits].ravel()
        if comparison.is_simple:
            forced += sparse.csr_array((np.ones(len(rows)), at), shape)
        else:
            exponents = theta[rows, None] * comparison.coefficients[bits]
            tilts += sparse.csr_array((exponents.ravel(), at), shape)
    return forced, tilts
