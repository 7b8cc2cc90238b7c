"""The exponential tilt of symbols and counts that makes a failure typical.

Each comparison has a margin, which is 0 or more if it fails. Weighting each outcome by
exp(Σ θ × margin) leaves the symbols independent, and the counts Poisson or multinomial. The θ that
bring the mean margins to 0 make the failure typical, and give its probability by the saddlepoint
approximation. For feedback on a known channel θ is near 1/2, which moves each cell to the geometric
mean of its means under the two symbols.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from netsim.common.arrays import Floats, Integers
from netsim.engines.importance.comparisons import sources
from netsim.engines.importance.events import Table
from netsim.engines.importance.tables.failures import Failures, is_soft
from netsim.engines.importance.tables.reception import Interference, Reception
from netsim.network.network import Network
from netsim.scenario.channels import Law
from netsim.signalling.symbol_feedback import FLOOR

_STEEPEST = 45.0  # the logarithm of the largest factor on a mean
_STRIDE = 2.0  # the most that one step adds to that logarithm
_CLOSE = 0.15  # the tolerance on a mean margin, in standard deviations
_MOST_STEPS = 40
_SETTLING = 9  # A tangent that still moves after so many steps swings between two kinds of message.
_TINY = 1e-300


@dataclass(frozen=True)
class Tilt(Table):
    """A table of tilts, with one row for each case."""

    exponents: Floats  # (cases, taps): the logarithm of the factor on each tap's mean
    log_chances: Floats  # (cases, sources × L, symbols): of each symbol, given the failure
    chance: Floats  # (cases,): the probability of the failure
    misfit: Floats  # (cases,): about the share of that for whose messages the tilt is unsuitable
    culprit: Integers  # (cases,): place × symbols + symbol, for the symbol that is most to blame


class _Margins(NamedTuple):
    """The margins coefficients · counts + slopes · interference - levels, of each comparison."""

    coefficients: Floats  # (cases, comparisons, counts)
    slopes: Floats
    levels: Floats  # (cases, comparisons)


class _Tilted(NamedTuple):
    """The distribution of the messages and taps under a tilt."""

    log_chances: Floats
    means: Floats  # (cases, taps)
    interference: Floats  # (cases, counts): its mean
    log_total: Floats  # (cases,): the logarithm of the mean weight, which normalises the tilt


class Decision:
    """One role's decision on the symbol at one position of its message."""

    def __init__(
        self, network: Network, reception: Reception, assumed: Interference, position: int
    ) -> None:
        self._reception, self._position, self._length = reception, position, network.length
        self._responses = reception.responses(position)
        self._base, self._added = assumed.base[position], assumed.added[position]
        self._is_multinomial = network.channel.law is Law.MULTINOMIAL
        self._origins = [sources(network).index(sender.source) for sender in reception.senders]
        role = network.roles[reception.role.name]
        self._is_soft = is_soft(role)
        self._thresholds = np.ravel(np.array(role.threshold or 0.0, float))
        # A whole count fails at the first whole number past a fixed level, half a count further on.
        is_whole = not (role.is_weighted or self._added.any())
        if not role.in_cells:  # Its threshold is part of the interference.
            self._thresholds = np.zeros(1)
        elif is_whole := is_whole and bool(network.alphabet.thresholds) and not self._base.any():
            self._thresholds = np.ceil(self._thresholds) - 0.5
        self._further = 0.5 * is_whole

    def toward(self, failures: Failures, sending: Integers, log_chances: Floats) -> Tilt:
        """Return the tilt that makes each failure typical, by Newton's method.

        `sending` has the symbol that each sender of this stream releases at this position, with
        shape (cases, senders). `log_chances` is the distribution of the messages so far.
        """
        weights, cases = self._reception.weights, len(sending)
        untilted = np.zeros((cases, weights.shape[1]))
        result = Tilt(
            untilted, log_chances.copy(), np.zeros(cases), np.zeros(cases), np.zeros(cases, int)
        )
        left = np.arange(cases)
        plain = np.zeros((cases, len(weights)))
        state = self._tilted(result.exponents, plain, sending, log_chances)
        assumed, counts = state.interference, state.means @ weights.T
        before = state.log_chances
        theta = np.zeros(failures.signs.shape[:2])
        stride, last = np.full_like(theta, _STRIDE), np.zeros_like(theta)

        for steps in range(_MOST_STEPS + 1):
            margins = self._margins(failures[left], assumed, counts)
            by_tap = margins.coefficients @ weights
            exponents = np.einsum("cd,cdt->ct", theta, by_tap).clip(-_STEEPEST, _STEEPEST)
            if steps:
                pull = np.einsum("cd,cdn->cn", theta, margins.slopes)
                state = self._tilted(exponents, pull, sending[left], log_chances[left])
            mean = np.einsum("cdt,ct->cd", by_tap, state.means) - margins.levels
            mean += np.einsum("cdn,cn->cd", margins.slopes, state.interference)
            spread = np.sqrt(np.einsum("cdt,ct->cd", by_tap**2, state.means) + _TINY)

            unit = 1 / np.abs(by_tap).max(axis=2).clip(1e-30)
            step = (-mean / spread**2).clip(-stride * unit, stride * unit)
            step = (theta + step).clip(0, _STEEPEST * unit) - theta
            # The spread leaves out that of the messages, so a step may overshoot.
            turned = step * last < 0
            stride = np.where(turned, np.minimum(stride, np.abs(last) / unit) / 2, stride)
            step = step.clip(-stride * unit, stride * unit)
            drift = np.einsum("cdn,cn->cd", margins.slopes, state.interference - assumed)
            is_open = np.abs(step) * spread > _CLOSE / 10
            is_open |= (np.abs(step) > 0.1 * unit) & (mean < 0)
            is_open &= np.abs(mean) > _CLOSE * spread
            moves = self._is_soft & ((theta > 0) & (np.abs(drift) > _CLOSE * spread)).any(axis=1)
            going = np.where(moves, steps < _SETTLING, is_open.any(axis=1) & (steps < _MOST_STEPS))

            bound = np.exp((state.log_total - (theta * margins.levels).sum(axis=1)).clip(max=0))
            near = special.erfcx(theta * spread / 2**0.5) / 2
            # If the steepest tilt falls short, a failure takes a count that hardly ever comes.
            near *= np.where(theta > 0.99 * _STEEPEST * unit, (spread * unit) ** 2, 1).clip(max=1)
            share = np.where(theta > 0, near, special.ndtr(mean / spread)).prod(axis=1)
            if (done := ~going).any():
                # This is the variance that a unit change of each interference adds to the weights.
                bend = np.einsum("cd,cdn->cn", theta, margins.slopes) ** 2 / counts.clip(FLOOR)
                found = exponents[done], state.log_chances[done], (bound * share)[done]
                both = np.where(moves[done, None, None], before[done], found[1]), found[1]
                misfit = self._misfit(bend[done], np.exp(both).mean(axis=0))
                for kept, values in zip(vars(result).values(), (*found, *misfit), strict=True):
                    kept[left[done]] = values
            if not going.any():
                break
            assumed = (assumed + state.interference)[going] / 2
            counts = (counts + state.means @ weights.T)[going] / 2
            left, theta = left[going], (theta + step)[going]
            stride, last, before = stride[going], step[going], state.log_chances[going]
        return result

    def _misfit(self, bend: Floats, chances: Floats) -> tuple[Floats, Integers]:
        """Return how much of each tilted distribution is far from its tangent, and where most."""
        cases, places, size = chances.shape
        if not self._is_soft:  # Hard decisions are linear.
            return np.zeros(cases), np.zeros(cases, int)
        chances = chances.swapaxes(0, 1)
        added = self._added.reshape(-1, places, size).swapaxes(0, 1)
        typical = chances @ added.swapaxes(1, 2)  # (places, cases, counts)
        gaps = bend @ added**2 - 2 * (bend * typical) @ added
        gaps += (bend * typical**2).sum(axis=2, keepdims=True)
        gaps = np.where(
            chances < 1 - 1e-9, gaps.clip(0), 0
        )  # A sure symbol has only rounding errors.
        misfit = (chances * gaps.clip(1) * -np.expm1(-(gaps**2))).sum(axis=(0, 2))
        return misfit, (chances * gaps).swapaxes(0, 1).reshape(cases, -1).argmax(axis=1)

    def _margins(self, failures: Failures, assumed: Floats, counts: Floats) -> _Margins:
        """Return the margins. Those of feedback are tangents, at this interference and counts."""
        reads = failures.branches.repeat(failures.signs.shape[2], axis=2)
        is_padding = ~reads.any(axis=2)
        if not self._is_soft:
            signs = reads * np.tile(failures.signs, failures.branches.shape[2])
            levels = (failures.crossed * self._thresholds).sum(axis=2)
            return _Margins(signs, -signs, levels + self._further - is_padding)
        reception, rest = self._reception, assumed.clip(0) + FLOOR
        sent, rival = (rest + reception.signals[each] for each in (failures.sent, failures.rival))
        reads = reads / reception.units
        slopes = reads * (counts * (1 / rival - 1 / sent))[:, None]
        levels = (reads * (rival - sent)[:, None] + slopes * assumed[:, None]).sum(axis=2)
        log_priors = np.log(reception.priors.clip(_TINY))
        levels += (log_priors[failures.sent] - log_priors[failures.rival])[:, None]
        coefficients = reads * np.log(rival / sent)[:, None]
        return _Margins(coefficients, slopes, np.where(is_padding, -1.0, levels))

    def _tilted(
        self, exponents: Floats, pull: Floats, sending: Integers, log_chances: Floats
    ) -> _Tilted:
        """Weight each outcome by exp(exponents · taps + pull · interference)."""
        reception, cases, now = self._reception, len(sending), self._position
        growth = np.expm1(exponents)
        gains = (growth @ self._responses.T).reshape(cases, len(self._origins), self._length, -1)
        # These are the logarithms of the mean weight of one molecule of each release.
        logs = np.log1p(gains.clip(1e-12 - 1)) if self._is_multinomial else gains
        scores = (pull @ self._added).reshape(log_chances.shape) + log_chances
        by_source = scores.reshape(cases, -1, self._length, scores.shape[2])
        known = [sender.source == reception.role.source for sender in reception.senders]
        for index, (origin, table) in enumerate(
            zip(self._origins, reception.releases, strict=True)
        ):
            own = logs[:, index].reshape(-1, table.shape[1]) @ table.T
            own = own.reshape(cases, self._length, -1)
            if known[index]:
                own[:, now] = own[np.arange(cases), now, sending[:, index], None]
            by_source[:, origin] += own

        top = scores.max(axis=2, keepdims=True)
        scores -= top
        chances = np.exp(scores)
        totals = chances.sum(axis=2, keepdims=True)
        chances /= totals
        scores -= np.log(totals)
        log_total = (top + np.log(totals)).sum(axis=(1, 2))
        log_total += growth @ reception.noise + pull @ self._base

        released = np.empty_like(gains)
        by_source = chances.reshape(by_source.shape)
        for index, (origin, table) in enumerate(
            zip(self._origins, reception.releases, strict=True)
        ):
            mean = by_source[:, origin].reshape(-1, len(table)) @ table
            released[:, index] = mean.reshape(cases, self._length, -1)
            if known[index]:
                released[:, index, now] = table[sending[:, index]]
        if self._is_multinomial:
            released *= np.exp(-logs)
        means = np.exp(exponents) * (
            released.reshape(cases, -1) @ self._responses + reception.noise
        )
        assumed = self._base + chances.reshape(cases, -1) @ self._added.T
        return _Tilted(scores, means, assumed, log_total)
