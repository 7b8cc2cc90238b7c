"""The designer searches with CMA-ES, which ranks noisy error rates and needs no gradient."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netsim.campaign import plan, tuning
from netsim.campaign.point import Point
from netsim.campaign.progress import bar, duration
from netsim.campaign.runner import Runner
from netsim.campaign.tuning import gains
from netsim.campaign.workers import Workers, open_workers
from netsim.common import markup
from netsim.common.arrays import Floats
from netsim.engines import engine_named, network_of
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.results import columns
from netsim.scenario import limits, values
from netsim.scenario.scenario import Scenario, required
from netsim.studies.design import summary
from netsim.studies.design.space import KINDS, Space, kinds, per_node_changes

DEFAULT_EFFORT = 1_000_000
_LEAST_EFFORT = 1_000
_GENERATIONS = 20
_FEWEST_TRIALS = 200  # for one candidate, on average over the search
_REDRAWS = 20


@dataclass(frozen=True)
class Design:
    """The design that `optimize` found, with the error rates before and after.

    Attributes
    ----------
    scenario : Scenario
        The design, or the given scenario if nothing was clearly better.
    improved : bool
        Whether a clearly better design was found.
    before, after : pandas.DataFrame
        The result rows of the given and the returned design, from trials not used in the search.

    Examples
    --------
    >>> import netsim
    >>> line = netsim.load("two_hop").replace(bits=5, threshold=30, trials=500)
    >>> design = netsim.optimize(line, "thresholds", effort=1000, jobs=1)
    >>> bool(design.after.ber[0] < design.before.ber[0])
    True
    """

    scenario: Scenario
    improved: bool
    before: pd.DataFrame
    after: pd.DataFrame

    def _repr_html_(self) -> str:
        rates, nodes = summary.of_design(self.scenario, self.before, self.after)
        verdict = "A better design" if self.improved else "Nothing clearly better was found"
        return markup.table(verdict, rates) + markup.table("Nodes", nodes)


def optimize(
    scenario: Scenario,
    /,
    vary: str | Iterable[str] = KINDS,
    *,
    effort: int = DEFAULT_EFFORT,
    jobs: int | None = None,
    progress: bool = True,
    **keys: Any,
) -> Design:
    """Search for a design with a lower error rate, averaged over the destinations.

    The budget and the end points are kept. A seed gives the same design on any number of jobs.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
    vary : str or iterable of str
        Any of "thresholds", the senders' shares of the "molecules", and the relays'
        "positions".
    effort : int
        The most trials that the search for a design may run, after it has chosen its start.
    jobs : int, optional
        The number of local processes. By default all cores are used if there is enough work.
    progress : bool
        Show a bar on a terminal or in a notebook.
    **keys
        Scenario keys to replace, such as `seed`.

    Returns
    -------
    Design
        The best scenario found, with the error rates before and after.

    Examples
    --------
    >>> import netsim
    >>> line = netsim.load("two_hop").replace(bits=5, threshold=30, trials=500)
    >>> design = netsim.optimize(line, "thresholds", effort=1000, jobs=1)
    >>> design.improved
    True
    """
    scenario, wanted = required(scenario).replace(keys), kinds(vary)
    if scenario.assumed:
        raise InputError(
            "optimize cannot take [assumed], because it would tune the design on the real world, "
            "which the nodes do not know; design for the assumed world, and then simulate that "
            "design in the real one. For a design that bears errors of position, use scatter"
        )
    effort = values.argument("effort", effort, values.whole(_LEAST_EFFORT, limits.TRIALS))
    before = Point(plan.checked_point(scenario), {})
    with (
        open_workers(jobs, None, None) as workers,
        bar(progress, "measuring the given design") as show,
    ):
        _measure(before, workers)
        start = _start(before, workers) if "thresholds" in wanted else before
        space = Space(start.network, wanted)
        search = _Search(space, scenario.seed, effort, workers)
        started = time.monotonic()
        for share, ber in search.run():
            left = (time.monotonic() - started) * (1 - share) / share
            workers.consider_growing(left)
            show(share, f"{share:.0%} · BER about {ber:.2e} · {duration(left)} left")
        show(1.0, "measuring the new design")
        after = Point(search.best(), {})
        _measure(after, workers)
    # A search can drift when nearly all error counts are 0, so its result must beat its start.
    if start is not before and not _is_better(after, start, z=1):
        after = start
    improved = _is_better(after, before)
    kept = after if improved else before
    if improved:
        plan.checked_point(kept.scenario)
    tables = (columns.frame(point.rows()) for point in (before, kept))
    return Design(kept.scenario, improved, *tables)


class _Search:
    def __init__(self, space: Space, seed: int, effort: int, workers: Workers) -> None:
        from cmaes import CMA

        self._space, self._effort, self._workers = space, effort, workers
        # Whole counts make the error rate a staircase in each threshold. A large population
        # sees past the steps, where a small one settles on the nearest.
        self._population = int(np.clip(np.sqrt(effort) / 20, 8, 48))
        self._rng = np.random.default_rng(seed)
        self._cma = CMA(
            np.zeros(space.dimensions),
            sigma=1.0,
            population_size=self._population,
            seed=int(self._rng.integers(2**32)),
        )
        self._means = [np.zeros(space.dimensions)]

    def run(self) -> Iterator[tuple[float, float]]:
        """Yield the share of the effort spent and the median error rate after each generation."""
        affordable = max(1, self._effort // (self._population * _FEWEST_TRIALS))
        generations = min(max(_GENERATIONS, 2 * self._space.dimensions), affordable)
        # Late candidates differ less, so they take more trials to tell apart.
        shares = np.linspace(1, 4, generations)
        shares /= shares.sum()
        for share, spent in zip(shares, shares.cumsum(), strict=True):
            trials = int(share * self._effort / self._population)
            drawn = [self._draw(trials) for _ in range(self._population)]
            _run([point for _, point in drawn if point], self._workers)
            scores = [_mean_ber(p)[0] if p and not p.error else 1.0 for _, p in drawn]
            self._cma.tell([(at, score) for (at, _), score in zip(drawn, scores, strict=True)])
            self._means.append(self._cma.mean.copy())
            yield float(spent), float(np.median(scores))

    def best(self) -> Network:
        """Return the design at the mean of the last generations.

        The candidate with the fewest errors is not used, since its lead would be mostly chance.
        """
        settled = np.mean(self._means[-max(1, len(self._means) // 8) :], axis=0)
        for at in (settled, *reversed(self._means[1:])):
            with suppress(InputError):
                return _allowed(self._space.design(at))
        return network_of(self._space.design(self._means[0]))

    def _draw(self, trials: int) -> tuple[Floats, Point | None]:
        """Draw a candidate, and draw again if spheres overlap or amplifiers are unstable."""
        for _ in range(_REDRAWS):
            at = self._cma.ask()
            with suppress(InputError):
                candidate = self._space.candidate(at)
                # A design must suit any message.
                keys: dict[str, Any] = {"message": None, "bits": candidate.bits, "trials": trials}
                keys |= engine_named(candidate.engine).stand_in
                network = _allowed(candidate.replace(keys))
                seeded = network.varied(seed=int(self._rng.integers(2**62)))
                return at, Point(seeded, {}, first_batch=trials)
        return at, None


def _start(given: Point, workers: Workers) -> Point:
    """Return the better of the given design and the same design with per-node thresholds."""
    network = network_of(given.scenario)
    rule = {role.name: "per-node" for role in network if role.threshold is not None}
    if all(network.roles[name].threshold == "per-node" for name in rule):
        return given

    def with_thresholds(levels: dict[str, Any]) -> Network:
        return network_of(given.scenario.replace(per_node_changes(network, "threshold", levels)))

    chosen = tuning.choose(with_thresholds(rule), workers)["threshold"]
    each = Point(with_thresholds(chosen), {})
    _measure(each, workers)
    return each if _is_better(each, given, z=0) else given


def _is_better(this: Point, than: Point, z: float = 2) -> bool:
    (new, new_se), (old, old_se) = _mean_ber(this), _mean_ber(than)
    return bool(old - new > z * np.hypot(old_se, new_se) + 1e-9 * old)


def _allowed(scenario: Scenario) -> Network:
    gains.check_stable(network := network_of(scenario))
    return network


def _run(points: list[Point], workers: Workers) -> None:
    for _ in Runner(points, len(points), workers, None, {}).run():
        pass


def _measure(point: Point, workers: Workers) -> None:
    _run([point], workers)
    if point.error:
        raise point.error


def _mean_ber(point: Point) -> tuple[float, float]:
    """Return the mean error rate over the destinations, and its standard error.

    The standard errors are averaged, which gives an upper bound however the rates are correlated.
    """
    estimate, ends = point.estimate(), point.ends
    errors = estimate.ber_se[ends]
    return float(estimate.ber[ends].mean()), float(errors.mean()) if point.engine.is_sampled else 0
