"""The rules "closed-form" and "optimal" choose thresholds by formula and by search."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from netsim.campaign.tuning import prediction
from netsim.campaign.tuning.line_search import Likely, LineSearch
from netsim.campaign.tuning.trials import JobRunner, Levels, Stage, Trials
from netsim.engines import Engine, engine_of
from netsim.engines.base import Weighing
from netsim.engines.poisson import ENGINE as POISSON
from netsim.engines.probability.link import ExactLink
from netsim.engines.probability.propositions import DECIMALS, Hop
from netsim.errors import InputError
from netsim.network import expectations
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.base import Strategy
from netsim.signalling.likelihood import count_unit

_FINALISTS = 4  # thresholds that go on to the next stage
COUNTABLE = 100  # errors
LOW_COUNT = 8
_QUICK = 5e9  # operations of an exact curve, about a second


def closed_form(network: Network, roles: list[Role]) -> dict[str, float]:
    """Return each node's threshold from the paper's Proposition 2, averaged, for its hop alone."""
    return {role.name: round(Hop.of(network, role).threshold(), DECIMALS) for role in roles}


class CommonSearch:
    """A search for one threshold that several nodes share.

    It is a race: many thresholds get a few trials, and the few best get many.
    """

    def __init__(self, network: Network, roles: list[Role], workers: JobRunner) -> None:
        self.network, self.roles = network, roles
        self.trials = Trials(network, [role.name for role in roles], workers)
        self.line = LineSearch(self._signal(), *scales(network, roles))

    def best(self) -> float:
        engine = engine_of(self.network)
        with suppress(InputError):  # raised unless the network is one plain link
            link = ExactLink.of(self.network, poisson=not engine.is_faithful(self.network))
            is_its_model = not engine.stand_in or link.molecules is not None
            if not engine.is_sampled or (is_its_model and link.operations < _QUICK):
                return float(link.best_threshold())

        # Plain Poisson trials locate the valley fastest, whichever engine then refines it.
        first = Stage(POISSON, 0)
        self.line.survey(partial(self._ones_decided, first), ones(self.network).mean())
        if isinstance(engine, Weighing):
            candidates = self.line.descend(partial(self._errors, first), sorted(self.line.tried))
            return self._with_fractions(*self._race(engine, candidates[:1]))[0]

        ranking, stage = self._race(POISSON, sorted(self.line.tried))
        if self._errors(stage, ranking[:1])[0] < COUNTABLE:
            ranking = self._with_rare_errors(ranking, stage)
        ranking = self._with_fractions(ranking, stage)
        if engine.stand_in:
            # Keep the Poisson model's choice unless this engine finds a clearly better one.
            contest, stage = self._race(engine, ranking[:_FINALISTS])
            if self._is_better(stage, contest[0], ranking[0]):
                return contest[0]
        return ranking[0]

    def _race(self, engine: Engine, candidates: list[float]) -> tuple[list[float], Stage]:
        """Rank thresholds over stages of more and more trials. Return them with the last stage."""
        for number in range(len(engine.search_stages)):
            stage = Stage(engine, number)
            ranking = self.line.descend(partial(self._errors, stage), candidates)
            best, *others = ranking[:_FINALISTS]
            rivals = [rival for rival in others if not self._is_better(stage, best, rival, 4)]
            candidates = [best, *rivals]
            if number > 1 and self._errors(stage, [best]) == [0]:
                break
        return ranking, stage

    def _with_rare_errors(self, ranking: list[float], stage: Stage) -> list[float]:
        """Rank thresholds by their predicted errors, unless the counted errors contradict that."""
        if not all(map(prediction.is_predictable, self.roles)):
            return ranking

        def predicted(thresholds: Sequence[float], _: Likely) -> list[float]:
            return self.trials.predicted(self._common(thresholds))

        forecast = self.line.descend(predicted, ranking[:1])
        return ranking if self._is_better(stage, ranking[0], forecast[0]) else forecast

    def _with_fractions(self, ranking: list[float], stage: Stage) -> list[float]:
        """Try quarter steps around the best threshold, and put a clearly better one first.

        Counts are whole numbers, but with an adaptive term a fraction of ξ matters at low counts.
        """
        best = ranking[0]
        adaptive = any(role.strategy.threshold is not Strategy.threshold for role in self.roles)
        if not adaptive or best > LOW_COUNT or scales(self.network, self.roles) != (1, 1):
            return ranking
        nearby = [best + step / 4 for step in (-3, -2, -1, 1, 2, 3) if best + step / 4 > 0]
        rival = nearby[int(np.argmin(self._errors(stage, nearby)))]
        return [rival, *ranking] if self._is_better(stage, rival, best) else ranking

    def _is_better(self, stage: Stage, this: float, than: float, z: int = 2) -> bool:
        first, second = self._common([this, than])
        return self.trials.is_clearly_better(stage, first, second, z)

    def _errors(self, stage: Stage, thresholds: list[float], likely: Likely = ()) -> list[float]:
        self.trials.run(stage, self._common(thresholds), self._common(likely))
        return [self.trials.errors(stage, levels) for levels in self._common(thresholds)]

    def _ones_decided(self, stage: Stage, threshold: float, likely: Likely) -> float:
        """Return the share of bits that the nodes being tuned decide as 1."""
        self._errors(stage, [threshold], likely)
        tally = self.trials.tally(stage, *self._common([threshold]))
        rows = [role.name in self.trials.names for role in self.network]
        surplus = (tally.false_alarms - tally.misses)[rows].mean() / tally.bits_sent
        return float(ones(self.network).mean() + surplus)

    def _common(self, thresholds: Sequence[float]) -> list[Levels]:
        return [(threshold,) * len(self.roles) for threshold in thresholds]

    def _signal(self) -> float:
        return float(np.median([expectations.signal(self.network, n).mean() for n in self.roles]))


def scales(network: Network, roles: list[Role]) -> tuple[float, float]:
    """Return the weight of a typical molecule, and the smallest useful step in a threshold."""
    weights = np.concatenate([expectations.sample_weights(network, n) for n in roles])
    unit = float(count_unit(weights).min())
    if np.ptp(weights[weights > 0]) == 0:  # counts are whole multiples
        return unit, float(weights.max())
    return unit, float(2 ** np.floor(np.log2(unit / 2)))
