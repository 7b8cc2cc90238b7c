"""`simulate` runs one scenario, and `sweep` runs every point of a sweep."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, nullcontext
from typing import Any

import pandas as pd

from netsim.campaign import plan, tracing
from netsim.campaign.details import TABLES
from netsim.campaign.point import Finished, Point
from netsim.campaign.progress import bar, duration
from netsim.campaign.runner import Runner, Status
from netsim.campaign.store import Store
from netsim.campaign.workers import Workers, open_workers
from netsim.common.files import AnyPath
from netsim.errors import warn
from netsim.results import tables
from netsim.results.result import Result
from netsim.results.trace import trace_table
from netsim.scenario import sweeps
from netsim.scenario.scenario import Scenario, required
from netsim.simulation.record import Record


class Interrupted(KeyboardInterrupt):
    """The exception that is raised when Ctrl-C stops a run.

    Parameters
    ----------
    results : pandas.DataFrame
        The rows of the points that had finished. It is kept as an attribute.
    points_done, points : int
        The number of finished points and of all points, which the message reports.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> try:
    ...     rows = netsim.sweep(link, seed=range(3))
    ... except netsim.Interrupted as stopped:
    ...     rows = stopped.results
    """

    def __init__(self, results: pd.DataFrame, points_done: int, points: int) -> None:
        super().__init__(f"interrupted with {points_done} of {points} points finished")
        self.results = results


def simulate(
    scenario: Scenario,
    /,
    *,
    trace: bool | int = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
    scheduler: str | None = None,
    store: AnyPath | None = None,
    progress: bool = True,
    **keys: Any,
) -> Result:
    """Run one scenario.

    The counts follow from the scenario and its seed alone, wherever the work runs.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
    trace : bool or int
        Keep every sample, count and decision: for all trials, or for this many of them.
    jobs : int or None
        The number of local processes. None uses all cores if there is enough work.
    executor : concurrent.futures.Executor, optional
        Run the work on this executor instead of local processes.
    scheduler : str, optional
        Run the work on the Dask cluster at this address instead.
    store : path, optional
        An SQLite file that keeps finished work, which is then never done twice.
    progress : bool
        Show a bar on a terminal or in a notebook.
    **keys
        Scenario keys to replace, such as `trials`, `seed` or `engine`.

    Returns
    -------
    Result
        The error rates and other tables, as DataFrames in SI units.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> netsim.simulate(link, trials=2000).summary.ber.round(2).tolist()
    [0.03]
    """
    scenario = required(scenario).replace(keys) if keys else required(scenario)
    point = Point(plan.checked_point(scenario), {})
    with opened_store(store) as kept:
        traced, sampled = _trace(point, trace, progress) if trace else (None, [])
        (done,) = _run([point], 1, open_workers(jobs, executor, scheduler), kept, progress)
    if point.error:
        raise point.error
    plan.warn_once_each((message, {}) for message in done.warnings)
    return Result(done.rows, point.network, point.tally, point.engine, traced, sampled)


def sweep(
    scenario: Scenario,
    axes: Mapping[str, Any] | None = None,
    /,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    store: AnyPath | None = None,
    progress: bool = True,
    table: str = "summary",
    **keys: Any,
) -> pd.DataFrame:
    """Run every point of a sweep.

    A key that is given a list, a range or an array is swept, in addition to the scenario's own
    sweep. A key that is given a single value is set. A point that fails gives a warning, and has
    its message in the column `error`.

    Parameters
    ----------
    scenario : Scenario
        The settings that all points have in common.
    axes : mapping, optional
        More keys, with dotted names such as "nodes.R2.threshold" or "options.margin".
    jobs : int, optional
        The number of local processes. By default all cores are used if there is enough work.
    executor : concurrent.futures.Executor, optional
        Run the work on this executor instead of local processes.
    scheduler : str, optional
        Run the work on the Dask cluster at this address instead.
    store : path, optional
        An SQLite file that keeps finished work, which is then never done twice.
    progress : bool
        Show a bar on a terminal or in a notebook.
    table : {"summary", "nodes", "by_bit"}
        Which of the points' tables to return.
    **keys
        Scenario keys to sweep or to set.

    Returns
    -------
    pandas.DataFrame
        The points' tables joined into one, with the swept keys as columns.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> rows = netsim.sweep(link, threshold=[10, 12, 14], engine="exact")
    >>> rows.threshold[rows.ber.idxmin()].item()
    12.0
    """
    changes = sweeps.sorted_out(required(scenario).sweep, {**(axes or {}), **keys})
    opening = open_workers(jobs, executor, scheduler)
    table = tables.named(table)
    done = run_sweep(scenario.replace(changes), opening, store, progress, table)
    return tables.joined(done, table)


def run_sweep(
    scenario: Scenario,
    opening: AbstractContextManager[Workers],
    store: AnyPath | None,
    progress: bool,
    table: str,
) -> list[Finished]:
    """Check and run every point of a scenario, and return the finished points in order."""
    points = plan.checked(scenario)
    swept = [point.swept for point in points]
    with opened_store(store) as kept:
        # Points leave the plan one by one, so that a finished point's responses can be freed.
        opened = (Point(*points.popleft()) for _ in swept)
        done = _run(opened, len(swept), opening, kept, progress, table)
    ended = list(zip(swept, done, strict=True))
    for settings, point in ended:
        if error := point.rows[0]["error"]:
            warn(f"{sweeps.describe(settings)} failed: {error}")
    plan.warn_once_each((message, keys) for keys, point in ended for message in point.warnings)
    return done


def _run(
    points: Iterable[Point],
    total: int,
    opening: AbstractContextManager[Workers],
    store: Store | None,
    progress: bool,
    table: str = "summary",
) -> list[Finished]:
    further = [table] if table in TABLES else []
    finished: dict[int, Finished] = {}
    try:
        with opening as workers, bar(progress, "starting") as show:
            for status in Runner(points, total, workers, store, finished, further).run():
                show(status.share_done, _caption(status, total))
    except KeyboardInterrupt:
        done = (finished[position] for position in sorted(finished))
        raise Interrupted(tables.joined(done, "summary"), len(finished), total) from None
    return [finished[position] for position in range(total)]


def _trace(
    point: Point, wanted: bool | int, progress: bool
) -> tuple[pd.DataFrame, list[tuple[int, dict[str, Record]]]]:
    """Return the trace, and the records from which a table of samples can be made later."""
    parts, sampled = [], []
    for first, records in tracing.traced_batches(point, wanted, progress):
        parts.append(trace_table(point.network, records, first))
        if any(record.samples is not None for record in records.values()):
            sampled.append((first, records))
    return pd.concat(parts, ignore_index=True), sampled


def _caption(status: Status, total: int) -> str:
    parts = [f"{status.points_done}/{total} points" if total > 1 else f"{status.share_done:.0%}"]
    parts.append("preparing" if status.ber is None else f"BER {status.ber:.2e}")
    if status.seconds_left is not None:
        parts.append(f"{duration(status.seconds_left)} left")
    return " · ".join(parts)


def opened_store(store: AnyPath | None) -> AbstractContextManager[Store | None]:
    return nullcontext() if store is None else closing(Store(store))
