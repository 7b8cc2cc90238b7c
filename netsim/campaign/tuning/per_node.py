"""The threshold rule "per-node", and whether a common threshold falls far short of it."""

from contextlib import suppress
from functools import partial

import numpy as np

from netsim.campaign.tuning import fitting, prediction, thresholds
from netsim.campaign.tuning.trials import Job, Levels, Stage
from netsim.engines import engine_of
from netsim.engines.base import Weighing
from netsim.engines.poisson import ENGINE as POISSON
from netsim.errors import InputError

_FITTED_TRIALS = 60
_TILTED_TRIALS = 300
_GLANCE = 8  # trials that a fit gets when it is only for a warning
_ROUNDS = 4  # of nudging
_NUDGE = 0.4  # of a count's standard deviation
_ALIKE = 0.25  # of that deviation, between thresholds that one can stand for
_SLIGHT = 0.25  # of the errors; a fit that expects to spare fewer will not halve them


class PerNodeSearch:
    """Fits that look at one node at a time, in a contest with the other rules on the whole."""

    def __init__(self, common: thresholds.CommonSearch, level: float) -> None:
        """`level` is what the search for a common threshold at these nodes found."""
        self.network, self.roles, self.trials = common.network, common.roles, common.trials
        self.common = (level,) * len(self.roles)
        self.engine = engine_of(self.network)
        self.judge = self.engine if isinstance(self.engine, Weighing) else POISSON

    def best(self) -> Levels:
        names, size = self.trials.names, self.trials.traceable(_FITTED_TRIALS)
        fit = self._first_fit(size).levels
        if self.judge is POISSON:
            refit = self._do(fit, partial(fitting.to_a_run, names, size))
        else:  # rare errors come after rare messages, and which those are depends on the thresholds
            refit = self._do(fit, partial(fitting.if_all_are_right, names, _TILTED_TRIALS, True))
        field = [fit, refit.levels, self.common]
        with suppress(InputError):  # it does not cover every node
            field.append(tuple(thresholds.closed_form(self.network, self.roles).values()))

        best = self._nudged(self._winner(field))
        if self.engine.stand_in:  # whose choice holds unless the engine overrules it
            stage = Stage(self.engine, len(self.engine.search_stages) - 1)
            self.trials.run(stage, [self.common, best])
            return self.common if self.trials.is_clearly_better(stage, self.common, best) else best
        return best

    def gain(self) -> float:
        """Roughly how many times fewer errors `best` would give; 1 unless that is clear."""
        (fit, spared, left), stage = self._first_fit(_GLANCE), Stage(self.judge, 1)
        unit, grain = thresholds.scales(self.network, self.roles)
        are_alike = np.ptp(fit) <= max(_ALIKE * np.sqrt(np.mean(fit) * unit), grain)
        if are_alike or spared <= _SLIGHT * left:
            return 1.0
        if self._is_countable(stage, self.common):
            if not self.trials.is_clearly_better(stage, fit, self.common):
                return 1.0
            now, then = (self.trials.errors(stage, levels) for levels in (self.common, fit))
            return now / max(then, 1.0 if self.judge is POISSON else 1e-300)
        if not all(map(prediction.is_predictable, self.roles)):
            return 1.0
        now, then = self.trials.predicted([self.common, fit])
        return now / then if then else 1.0

    def _first_fit(self, trials: int) -> fitting.Fit:
        if any(role.amplifies for role in self.network):  # only a run tells what those release
            return self._do(self.common, partial(fitting.to_a_run, self.trials.names, trials))
        return self._do(
            self.common, partial(fitting.if_all_are_right, self.trials.names, trials, False)
        )

    def _winner(self, field: list[Levels]) -> Levels:
        field = list(dict.fromkeys(field))
        for number in range(len(self.judge.search_stages)):
            self.trials.run(stage := Stage(self.judge, number), field)
            best = min(field, key=partial(self.trials.errors, stage))
            field = [
                each for each in field if not self.trials.is_clearly_better(stage, best, each, 3)
            ]
            if len(field) == 1:
                return best
        if self._is_countable(stage, best) or not all(map(prediction.is_predictable, self.roles)):
            return best
        return field[int(np.argmin(self.trials.predicted(field)))]

    def _nudged(self, best: Levels) -> Levels:
        """A fit is blind to what a node's errors do to others, so move groups of nodes in turn."""
        stage = Stage(self.judge, 1)
        kinds = [role.kind if prediction.is_predictable(role) else role.name for role in self.roles]
        units, grains = np.transpose([thresholds.scales(self.network, [n]) for n in self.roles])
        for _ in range(_ROUNDS if self._is_countable(stage, best) else 0):
            steps = grains * np.maximum(1, np.rint(_NUDGE * np.sqrt(best * units) / grains))
            moves = [
                way * steps * np.equal(kinds, kind)
                for kind in dict.fromkeys(kinds)
                for way in (1, -1)
            ]
            rivals = [tuple((best + move).clip(0).round(12).tolist()) for move in moves]
            self.trials.run(stage, rivals)
            rival = min(rivals, key=partial(self.trials.errors, stage))
            if not self.trials.is_clearly_better(stage, rival, best):
                break
            best = rival
        return best

    def _is_countable(self, stage: Stage, levels: Levels) -> bool:
        return (
            self.judge is not POISSON
            or self.trials.errors(stage, levels) >= thresholds.COUNTABLE / 4
        )

    def _do(self, levels: Levels, job: Job) -> fitting.Fit:
        fit: fitting.Fit = self.trials.at(levels, job)(self.network)
        return fit
