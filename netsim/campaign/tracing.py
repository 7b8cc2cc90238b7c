"""A traced run computes a point's first batches in this process, and keeps their records."""

from collections.abc import Iterator

from netsim.campaign import tasks, tuning
from netsim.campaign.point import Point
from netsim.campaign.progress import bar
from netsim.engines.base import Counting
from netsim.engines.estimates.counting import tally_of
from netsim.errors import InputError, brief
from netsim.scenario import limits
from netsim.simulation.record import Record


def traced_batches(
    point: Point, wanted: bool | int, progress: bool
) -> Iterator[tuple[int, dict[str, Record]]]:
    """Yield the number of the first trial, and the records, of each traced batch.

    The batches are added to the point's tally, so the trace shows trials of the result itself.
    """
    if not isinstance(wanted, int) or wanted < 0:
        raise InputError(f"trace = {brief(wanted)}: give True, or a number of trials")
    if not isinstance(engine := point.engine, Counting):
        raise InputError(
            f'engine = "{point.network.scenario.engine}" has no counts to trace; use engine = '
            '"poisson" or "particle"'
        )
    network = point.network
    trials = point.most_trials if wanted is True else min(wanted, point.most_trials)
    rows_per_trial = len(network.roles) * network.schedule.intervals * network.alphabet.cells
    if trials * rows_per_trial > limits.TRACE_ROWS:
        raise InputError(
            f"a trace of {trials:,} trials at {rows_per_trial:,} rows each is past the limit of "
            f"{limits.TRACE_ROWS:,} rows; trace fewer trials or bits"
        )
    counts = sum(len(role.branches) for role in network) * network.length * network.alphabet.cells
    with_samples = trials * counts * network.schedule.samples <= limits.SAMPLE_ROWS
    with bar(progress, "tracing") as show, tasks.blas().limit(limits=1):
        if network.is_open:
            point.tune(tuning.choose(network))
        while not point.stopped and (done := point.tally.trials) < trials:
            network, batch = point.network, point.next_batch()
            traced = min(batch.trials, trials - done)
            seed = batch.seed(network)
            records = engine.record(network, batch.trials, seed, traced, with_samples)
            yield done, records
            point.accept(batch, tally_of(network, records))
            show((done + traced) / trials, "tracing")
