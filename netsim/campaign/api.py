"""The entry points: `simulate`, `sweep`, `read_results` and `link_budget`."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing, nullcontext
from itertools import chain
from typing import Any

import pandas as pd

from netsim.campaign import plan, tracing
from netsim.campaign.point import Point
from netsim.campaign.progress import bar, duration
from netsim.campaign.runner import Runner, Status
from netsim.campaign.store import Store, is_database
from netsim.campaign.workers import Workers, hired
from netsim.errors import InputError
from netsim.files import AnyPath
from netsim.notices import warn
from netsim.results import columns, formats, tables
from netsim.results.result import Result
from netsim.results.rows import Row
from netsim.scenario import sweeps
from netsim.scenario.scenario import Scenario, required
from netsim.tuning import gains


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `results` has the rows of the points that had finished."""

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
    """Run one scenario, with any of its keys replaced, such as `trials` or `seed`.

    `trace` keeps every count and decision: of all trials if True, or of the first so many.
    The other options are as for `sweep`, except that the work stays in this process by default.
    """
    scenario = required(scenario).replace(keys) if keys else required(scenario)
    plan.checked_point(scenario)
    point = Point(scenario, {})
    with _opened(store) as kept:
        traced = tracing.run_traced(point, trace, progress) if trace else None
        (rows,) = _run([point], 1, hired(jobs, executor, scheduler), kept, progress)
    if point.error:
        raise point.error
    return Result(rows, point.network, point.tally, point.engine.estimate, traced)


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
    **keys: Any,
) -> pd.DataFrame:
    """Run every point of the scenario's sweep: a row per point and destination.

    A key given a list, a range or an array is swept as well; one given a single value is set.
    Dotted keys such as "nodes.R2.threshold" go in `axes`.

    Work runs on `jobs` local processes (by default all cores, if there is enough of it), on any
    `concurrent.futures` `executor`, or on the Dask cluster at `scheduler`. The counts are the
    same in every case. With `store`, finished work is kept in that file and never done twice.
    A point that fails is warned of, and has its message in the column `error`.
    """
    changes = sweeps.sorted_out(required(scenario).sweep, {**(axes or {}), **keys})
    points = plan.checked(scenario.replace(changes))
    with _opened(store) as kept:
        opened = (Point(point, settings) for settings, point in points)
        rows = _run(opened, len(points), hired(jobs, executor, scheduler), kept, progress)
    for (settings, _), (row, *_) in zip(points, rows, strict=True):
        if row["error"]:
            warn(f"{sweeps.describe(settings)} failed: {row['error']}")
    return columns.frame(chain.from_iterable(rows))


def read_results(path: AnyPath) -> pd.DataFrame:
    """Result rows from a .csv, .json or .parquet file, or all those in a store."""
    if not is_database(path):
        return formats.read_table(path)
    with closing(Store(path, writable=False)) as store:
        rows = store.rows()
    if not rows:
        raise InputError(f"the store {path} has no finished point yet; run the sweep again")
    return columns.frame(rows)


def link_budget(scenario: Scenario) -> pd.DataFrame:
    """A row per receiver and branch: the count expected from a 1, and from each interference.

    Interference is averaged over the message, as if every relay forwarded it without error.
    """
    network = plan.checked_point(required(scenario))
    return tables.link_budget(network, gains.spending(network))


def _run(
    points: Iterable[Point],
    total: int,
    hiring: AbstractContextManager[Workers],
    store: Store | None,
    progress: bool,
) -> list[list[Row]]:
    """The rows of each point."""
    finished: dict[int, list[Row]] = {}
    try:
        with hiring as workers, bar(progress, "starting") as show:
            for status in Runner(points, total, workers, store, finished).run():
                show(status.share_done, _caption(status, total))
    except KeyboardInterrupt:
        rows = chain.from_iterable(finished[position] for position in sorted(finished))
        raise Interrupted(columns.frame(rows), len(finished), total) from None
    return [finished[position] for position in range(total)]


def _caption(status: Status, total: int) -> str:
    parts = [f"{status.points_done}/{total} points" if total > 1 else f"{status.share_done:.0%}"]
    parts.append("choosing the threshold" if status.ber is None else f"BER {status.ber:.2e}")
    if status.seconds_left is not None:
        parts.append(f"{duration(status.seconds_left)} left")
    return " · ".join(parts)


def _opened(store: AnyPath | None) -> AbstractContextManager[Store | None]:
    return nullcontext() if store is None else closing(Store(store))
