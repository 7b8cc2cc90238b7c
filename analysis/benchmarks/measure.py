"""These helpers measure CPU time and peak memory, and print one line for each figure."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def seconds(*jobs, repeats=3, clock=time.process_time):
    """Return the best time of each job. The jobs take turns, so a slow spell affects them all."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = clock()
            job()
            best[index] = min(best[index], clock() - start)
    return best


def peak_megabytes(function, *arguments, **keywords):
    """Return the peak memory of a fresh process that makes this call. This needs Linux."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_peak_after, function, arguments, keywords).result()


def report(what, value, note=""):
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{what:58} {figure:>9}  {note}".rstrip(), flush=True)


def _peak_after(function, arguments, keywords):
    function(*arguments, **keywords)
    # getrusage would not do, since its peak includes that of the parent process.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6
