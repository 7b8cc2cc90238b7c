"""The entry point `solve`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from itertools import count
from typing import Any

import pandas as pd

from netsim.campaign import plan
from netsim.campaign.checkpoint import Checkpoint, SeenStrategies
from netsim.campaign.point import Finished
from netsim.campaign.progress import bar
from netsim.campaign.runner import Runner
from netsim.campaign.workers import open_workers
from netsim.common.files import AnyPath
from netsim.errors import InputError
from netsim.results import tables
from netsim.scenario import dotted, sweeps, values
from netsim.scenario.quantities.units import NUMBER
from netsim.scenario.scenario import Scenario, required
from netsim.studies.run import Interrupted, opened_store
from netsim.studies.solving.problem import Problem, checked_range

_USUAL_STEPS = 10  # The progress bar expects so many values to be tried.


def solve(
    scenario: Scenario,
    key: str,
    axes: Mapping[str, Any] | None = None,
    *,
    ber: float,
    between: Sequence[Any],
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    store: AnyPath | None = None,
    progress: bool = True,
    **keys: Any,
) -> pd.DataFrame:
    """Find the value of a key at which the worst destination reaches an error rate.

    Thresholds are tuned anew at each value. Near the answer, a value gets the scenario's `trials`
    or `precision`, which by default is 0.1. Values far from it get only a few trials.

    Parameters
    ----------
    scenario : Scenario
        The network. If it has a sweep, each of its points is solved.
    key : str
        Any numeric key, such as "molecules", "bit_interval" or "nodes.R1.x".
    axes : mapping, optional
        Further keys as in `**keys`, for dotted names.
    ber : float
        The bit error rate to reach.
    between : (low, high)
        The range to search, as numbers in SI or as text with a unit.
    jobs, executor, scheduler, store, progress
        These are as in `sweep`.
    **keys
        Other scenario keys, to sweep or to set.

    Returns
    -------
    pandas.DataFrame
        The rows that `sweep` gives with `key` at the answer. `solved` names the key, and
        `solved_low` and `solved_high` are values around the answer at which the error rate is
        clearly on either side of the target. Where the target is not crossed, those two and `key`
        are missing, `stopped` is "not crossed", and the row is the one that came closest.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link").replace(threshold="optimal", engine="exact")
    >>> netsim.solve(link, "molecules", ber=1e-3, between=(1000, 100_000)).molecules.item()
    8130
    """
    target = values.argument("ber", ber, values.measure(NUMBER, least=1e-100, most=0.5))
    ends = checked_range(key, between)
    changes = {**(axes or {}), **keys}
    if key in dotted.flattened(changes):
        raise InputError(f"{key} is the key to solve for, so it cannot be set or swept too")
    swept = sweeps.sorted_out(required(scenario).sweep, changes | {key: [ends[0]]})
    problems = [
        Problem(point, {k: v for k, v in own.items() if k != key}, key, target, ends)
        for own, point in scenario.replace(swept).points()
    ]

    finished: dict[int, Finished] = {}
    try:
        with (
            opened_store(store) as kept,
            open_workers(jobs, executor, scheduler) as workers,
            bar(progress, "starting") as show,
        ):
            # In each step, every problem that is still open tries one more value.
            for step in count():
                pending = {at: each for at, each in enumerate(problems) if at not in finished}
                if not pending:
                    break
                points, what = [each.point for each in pending.values()], f"step {step + 1}"
                what += f" · {problems[0].describe()}" if len(problems) == 1 else ""
                for status in Runner(
                    points, len(points), workers, kept, {}, keeps_rows=False
                ).run():
                    show((step + status.share_done) / max(_USUAL_STEPS, step + 2), what)
                for position, problem in pending.items():
                    problem.advance()
                    if problem.is_done:
                        finished[position] = done = problem.finished()
                        if kept:
                            checkpoint = Checkpoint(kept, problem.point, SeenStrategies())
                            checkpoint.keep_finished(position, done)
    except KeyboardInterrupt:
        rows = tables.joined((finished[position] for position in sorted(finished)), "summary")
        raise Interrupted(rows, len(finished), len(problems)) from None

    plan.checked_points((dict(each.point.swept), each.point.scenario) for each in problems)
    ended = [(each.swept, finished[position]) for position, each in enumerate(problems)]
    plan.warn_once_each((message, own) for own, done in ended for message in done.warnings)
    return tables.joined((done for _, done in ended), "summary")
