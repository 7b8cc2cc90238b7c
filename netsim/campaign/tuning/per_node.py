"""The rule "per-node" gives each node a threshold of its own."""

from contextlib import suppress
from functools import partial

import numpy as np

from netsim.campaign.tuning import fitting, prediction, thresholds
from netsim.campaign.tuning.trials import Job, JobRunner, Levels, Stage
from netsim.engines import engine_of
from netsim.engines.base import Weighing
from netsim.engines.poisson import ENGINE as POISSON
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.network.roles import Role

_FITTED_TRIALS = 60
_TILTED_TRIALS = 300
_WARNING_TRIALS = 8  # for a fit that only decides whether to warn
_ROUNDS = 4  # of the coordinate search
_STEP = 0.4  # of a count's standard deviation
_ALIKE = 0.25  # thresholds within this many standard deviations count as equal
_SLIGHT = 0.25  # a fit that expects to avoid a smaller share of the errors will not halve them


class PerNodeSearch:
    """A search for a separate threshold at each node.

    It fits each node's threshold alone, then keeps the best of that fit, the common threshold and
    the closed form. `common` holds the best common threshold, once for each node.
    """

    def __init__(self, network: Network, roles: list[Role], workers: JobRunner) -> None:
        search = thresholds.CommonSearch(network, roles, workers)
        self.network, self.roles, self.trials = network, roles, search.trials
        self.common = (search.best(),) * len(roles)
        self.is_predictable = all(map(prediction.is_predictable, self.roles))
        self.engine = engine_of(self.network)
        self.evaluator = self.engine if isinstance(self.engine, Weighing) else POISSON

    def best(self) -> Levels:
        names, size = self.trials.names, self.trials.traceable(_FITTED_TRIALS)
        fit = self._first_fit(size).levels
        if self.evaluator is POISSON:
            refit = partial(fitting.to_a_run, names, size)
        else:  # rare errors come after rare messages, and which those are depends on the thresholds
            refit = partial(fitting.assuming_no_errors, names, _TILTED_TRIALS, True)
        candidates = [fit, self._fit_at(fit, refit).levels, self.common]
        with suppress(InputError):  # the closed form does not cover every node
            candidates.append(tuple(thresholds.closed_form(self.network, self.roles).values()))

        best = self._refined(self._winner(candidates))
        if self.engine.stand_in:  # keep the Poisson model's choice unless this engine refutes it
            stage = Stage(self.engine, len(self.engine.search_stages) - 1)
            self.trials.run(stage, [self.common, best])
            return self.common if self.trials.is_clearly_better(stage, self.common, best) else best
        return best

    def improvement(self) -> float:
        """Estimate by what factor per-node thresholds would cut the errors, or 1 if unclear."""
        fit, avoided, remaining = self._first_fit(_WARNING_TRIALS)
        stage = Stage(self.evaluator, 1)
        unit, resolution = thresholds.scales(self.network, self.roles)
        are_alike = np.ptp(fit) <= max(_ALIKE * np.sqrt(np.mean(fit) * unit), resolution)
        if are_alike or avoided <= _SLIGHT * remaining:
            return 1.0
        if self._is_countable(stage, self.common):
            if not self.trials.is_clearly_better(stage, fit, self.common):
                return 1.0
            now, then = (self.trials.errors(stage, levels) for levels in (self.common, fit))
            return now / max(then, 1.0 if self.evaluator is POISSON else 1e-300)
        if not self.is_predictable:
            return 1.0
        now, then = self.trials.predicted([self.common, fit])
        return now / then if then else 1.0

    def _first_fit(self, trials: int) -> fitting.Fit:
        names = self.trials.names
        if any(role.amplifies for role in self.network):  # only a run shows what they release
            return self._fit_at(self.common, partial(fitting.to_a_run, names, trials))
        return self._fit_at(self.common, partial(fitting.assuming_no_errors, names, trials, False))

    def _winner(self, candidates: list[Levels]) -> Levels:
        """Return the best candidate, dropping the clearly worse ones after each stage of trials."""
        candidates = list(dict.fromkeys(candidates))
        for number in range(len(self.evaluator.search_stages)):
            self.trials.run(stage := Stage(self.evaluator, number), candidates)
            best = min(candidates, key=partial(self.trials.errors, stage))
            is_beaten = partial(self.trials.is_clearly_better, stage, best, z=3)
            candidates = [each for each in candidates if not is_beaten(each)]
            if len(candidates) == 1:
                return best
        if self._is_countable(stage, best) or not self.is_predictable:
            return best
        return candidates[int(np.argmin(self.trials.predicted(candidates)))]

    def _refined(self, best: Levels) -> Levels:
        """Improve the thresholds by a coordinate search over groups of nodes.

        This is needed because a fit ignores what a node's errors do to the other nodes.
        """
        stage = Stage(self.evaluator, 1)
        kinds = [role.kind if prediction.is_predictable(role) else role.name for role in self.roles]
        groups = [np.equal(kinds, kind) for kind in dict.fromkeys(kinds)]
        units, finest = np.transpose([thresholds.scales(self.network, [n]) for n in self.roles])
        for _ in range(_ROUNDS if self._is_countable(stage, best) else 0):
            steps = finest * np.maximum(1, np.rint(_STEP * np.sqrt(best * units) / finest))
            moves = [sign * steps * group for group in groups for sign in (1, -1)]
            rivals = [tuple((best + move).clip(0).round(12).tolist()) for move in moves]
            self.trials.run(stage, rivals)
            rival = min(rivals, key=partial(self.trials.errors, stage))
            if not self.trials.is_clearly_better(stage, rival, best):
                break
            best = rival
        return best

    def _is_countable(self, stage: Stage, levels: Levels) -> bool:
        """Return whether these thresholds give enough errors to compare candidates by counting."""
        enough = thresholds.COUNTABLE / 4
        return self.evaluator is not POISSON or self.trials.errors(stage, levels) >= enough

    def _fit_at(self, levels: Levels, job: Job) -> fitting.Fit:
        fit: fitting.Fit = self.trials.at(levels, job)(self.network)
        return fit
