"""Runs a point's first batches in this process, keeping their trace."""

import pandas as pd

from netsim import tuning
from netsim.campaign import tasks
from netsim.campaign.point import Point
from netsim.campaign.progress import bar
from netsim.errors import InputError, brief
from netsim.results.tally import tally_of
from netsim.results.trace import trace
from netsim.scenario import limits


def run_traced(point: Point, wanted: bool | int, progress: bool) -> pd.DataFrame:
    """These are the very trials that the point counts first, not a rerun."""
    if not isinstance(wanted, int) or wanted < 0:
        raise InputError(f"trace = {brief(wanted)}: give True, or a number of trials")
    trials = point.most_trials if wanted is True else min(wanted, point.most_trials)
    rows_per_trial = len(point.network.nodes) * point.network.intervals
    if trials * rows_per_trial > limits.TRACE_ROWS:
        raise InputError(
            f"a trace of {trials:,} trials at {rows_per_trial:,} rows each is past the limit of "
            f"{limits.TRACE_ROWS:,} rows; trace fewer trials or bits"
        )
    pieces = []
    with bar(progress, "tracing") as show, tasks.blas().limit(limits=1):
        point.engine.require_channel()
        if not point.is_tuned:
            point.tune(tuning.choose(point.network))
        while not point.stopped and (done := point.tally.trials) < trials:
            network, batch = point.network, point.next_batch()
            traced = min(batch.trials, trials - done)
            records = point.engine.record(network, batch.trials, batch.seed(network), traced)
            pieces.append(trace(network, records, done))
            point.accept(batch, tally_of(network, records))
            show((done + traced) / trials, "tracing")
    return pd.concat(pieces, ignore_index=True)
