"""Measure what a wrong plan, misplaced nodes and moving nodes cost, on one core."""

import warnings
from functools import partial

from measure import peak_megabytes, report, seconds

import netsim

warnings.simplefilter("ignore", netsim.ModelWarning)
run = partial(netsim.simulate, progress=False, jobs=1)
LINE = netsim.Scenario(
    relays=3, distance="1 um", molecule_budget=20_000, bit_interval="200 us", protocol="FD-DFE"
)
MOTIONS = {"scatter": "10 nm", "mobility": 1e-13}


def wrong_plan(trials=30_000):
    plain = LINE.replace(trials=trials)
    assumed = plain.replace(assumed={"distance": "1.05 um"})
    usual, wrong = seconds(partial(run, plain), partial(run, assumed))
    report("a trial with [assumed], over a plain one", wrong / usual)


def motion(key, trials=8_000):
    line = LINE.replace({key: MOTIONS[key]})
    run(line, trials=1)  # compiles the kernels
    short, long = seconds(
        partial(run, line, trials=trials), partial(run, line, bits=400, trials=500), repeats=2
    )
    report(f"with {key}, bits a second", 50 * trials / short)
    report(
        "  the cost per bit at 400 bits, over that at 50", long / 400 / 500 / (short / 50 / trials)
    )


if __name__ == "__main__":
    wrong_plan()
    for name in MOTIONS:
        motion(name)
    for trials in (8_000, 40_000):
        megabytes = peak_megabytes(run, LINE, trials=trials, **MOTIONS)
        report(f"peak memory of moving nodes, {trials:,} trials", megabytes, "MB")
