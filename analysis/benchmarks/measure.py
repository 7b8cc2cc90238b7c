"""CPU time, peak memory, and a line of output for each figure."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def seconds(*jobs, repeats=3, clock=time.process_time):
    """The best time of each job. They take turns, so that a slow spell hits them all."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = clock()
            job()
            best[index] = min(best[index], clock() - start)
    return best


def peak_megabytes(function, *arguments, **keywords):
    """Of a fresh process that makes this call, with the interpreter and libraries. Linux only."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_peak_after, function, arguments, keywords).result()


def report(what, value, at_most=None, at_least=None, note=""):
    target = ""
    if at_most or at_least:
        met = value <= at_most if at_most else value >= at_least
        target = f"{'≤' if at_most else '≥'} {at_most or at_least:g} {'met' if met else 'MISSED'}"
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{what:58} {figure:>9}  {target:14} {note}".rstrip(), flush=True)


def _peak_after(function, arguments, keywords):
    function(*arguments, **keywords)
    # Not getrusage, whose peak includes that of the parent.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6
