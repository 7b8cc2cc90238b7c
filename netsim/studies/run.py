"""The entry points, `simulate` and `sweep`."""

from __future__ import annotations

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
    """Ctrl-C during a run.

    Parameters
    ----------
    results : pandas.DataFrame
        The rows of the points that had finished. It is kept as an attribute.
    points_done, points : int
        For the message.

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
        Keep every sample, count and decision: of all trials, or of the first so many.
    jobs : int or None
        Local processes. None is all cores, if there is enough work.
    executor : concurrent.futures.Executor, optional
        Run the work on this instead.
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
        Its tables are DataFrames in SI.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> netsim.simulate(link, trials=2000).summary.ber.round(2).tolist()
    [0.03]
    """
    scenario = required(scenario).replace(keys) if keys else required(scenario)
    point = Point(plan.checked_point(scenario), {})
    with _opened(store) as kept:
        traced, sampled = _trace(point, trace, progress) if trace else (None, [])
        (done,) = _run([point], 1, open_workers(jobs, executor, scheduler), kept, progress)
    if point.error:
        raise point.error
    plan.warn_once_each((doubt, {}) for doubt in done.misgivings)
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

    A key given a list, a range or an array is swept, besides the scenario's own sweep; one given a
    single value is set. A point that fails is warned of, and has its message in the column `error`.

    Parameters
    ----------
    scenario : Scenario
        What all points have in common.
    axes : mapping, optional
        As `**keys`, for dotted keys such as "nodes.R2.threshold" or "options.margin".
    jobs : int, optional
        Local processes. By default all cores, if there is enough work.
    executor : concurrent.futures.Executor, optional
        Run the work on this instead.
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
        The points' tables below each other, with the swept keys as columns.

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
    return tables.joined(
        run_sweep(scenario.replace(changes), opening, store, progress, table), table
    )


def run_sweep(
    scenario: Scenario,
    opening: AbstractContextManager[Workers],
    store: AnyPath | None,
    progress: bool,
    table: str,
) -> list[Finished]:
    points = plan.checked(scenario)
    swept = [point.swept for point in points]
    with _opened(store) as kept:
        # Taken off the plan one by one, so that a finished point's responses leave memory.
        opened = (Point(*points.popleft()) for _ in swept)
        done = _run(opened, len(swept), opening, kept, progress, table)
    ended = list(zip(swept, done, strict=True))
    for settings, point in ended:
        if error := point.rows[0]["error"]:
            warn(f"{sweeps.describe(settings)} failed: {error}")
    plan.warn_once_each((doubt, keys) for keys, point in ended for doubt in point.misgivings)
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
    """The trace, and the batches from which a table of samples can be made if it is asked for."""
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


def _opened(store: AnyPath | None) -> AbstractContextManager[Store | None]:
    return nullcontext() if store is None else closing(Store(store))
