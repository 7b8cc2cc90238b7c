"""Time the particle engine against Smoldyn on one core, after `pip install smoldyn==2.74`."""

import ctypes
import os
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from measure import peak_megabytes, report, seconds

import netsim

LINK = netsim.Scenario(
    engine="particle", distance="250 nm", molecules=2000, bit_interval="200 us", threshold=12
)
run = partial(netsim.simulate, progress=False)


@contextmanager
def silenced():
    """Silence Smoldyn, whose C library writes its log straight to the file descriptors."""
    kept = {stream: os.dup(stream) for stream in (1, 2)}
    with Path(os.devnull).open("w") as void:
        for stream in kept:
            os.dup2(void.fileno(), stream)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            for stream, copy in kept.items():
                os.dup2(copy, stream)
                os.close(copy)


def boundaries(link):
    """Return Smoldyn's plain boundaries in nm, which reflect faster than its surfaces do."""
    if not link.walls:
        return [f"boundaries {axis} -1e5 1e5 t" for axis in "xyz"]
    sides = link.walls.items()
    return [f"boundaries {axis} {low * 1e9} {high * 1e9} r" for axis, (low, high) in sides]


def smoldyn_counts(link, message, seed):
    """Return Smoldyn's counts for one transmission, in nm and µs, with one step per sample."""
    import smoldyn

    step, interval = link.sample_spacing * 1e6, link.bit_interval * 1e6
    with tempfile.TemporaryDirectory() as folder, silenced():
        lines = [
            "dim 3",
            *boundaries(link),
            "boxsize 2e5",
            "species A",
            f"difc A {link.diffusion * 1e12}",
            f"time_start 0\ntime_stop {interval * len(message)}\ntime_step {step}",
            "output_data counts",
            f"cmd e molcountspaceradial A {link.distance * 1e9} 0 0 {link.radius * 1e9} 1 0 counts",
            *(
                f"cmd @ {bit * interval} pointsource A {link.molecules} 0 0 0"
                for bit in np.flatnonzero(message)
            ),
        ]
        (path := Path(folder) / "link.txt").write_text("\n".join([*lines, "end_file", ""]))
        simulation = smoldyn.Simulation.fromFile(path, "s")
        simulation.setRandomSeed(seed)
        simulation.runSim()
        samples = np.array(simulation.getOutputData("counts", 0))[1:, 1]
    return samples[: len(message) * link.samples].reshape(-1, link.samples).sum(axis=1)


def beside_smoldyn(what, link, their_trials, our_trials):
    rng = np.random.default_rng(0)
    # Half of the bits are 1, as they are on average in ours.
    messages = [rng.permutation(link.bits) % 2 for _ in range(their_trials)]
    counts = []

    def theirs():
        counts[:] = [smoldyn_counts(link, m, seed) for seed, m in enumerate(messages, 1)]

    run(link, trials=1)  # loads the compiled code
    slow, fast = seconds(theirs, partial(run, link, trials=our_trials), repeats=2)
    slow, fast = slow / their_trials, fast / our_trials
    note = f"{slow * 1e3:,.0f} ms against {fast * 1e3:.2f} ms a transmission"
    report(f"Speed over Smoldyn, {what}", slow / fast, note=note)
    # To check that both simulate the same thing, compare total counts for the same messages.
    traces = (run(link, message=m, trials=200, trace=True).trace for m in messages)
    totals = sum(trace.groupby("trial")["count"].sum() for trace in traces)
    note = f"± {totals.std() / totals.mean():.1g}"
    report("  Smoldyn's count over ours", np.sum(counts) / totals.mean(), note=note)
    report("  Peak MB", peak_megabytes(run, link, trials=our_trials))


if __name__ == "__main__":
    beside_smoldyn("250 nm, 2,000 molecules", LINK, 10, 20_000)
    far = LINK.replace(distance="1 um", molecules=20_000)
    beside_smoldyn("1 µm, 20,000 molecules", far, 3, 20_000)
    walls = {"x": ["-100 nm", "500 nm"], "y": ["-300 nm", "100 nm"], "z": ["-200 nm", "300 nm"]}
    beside_smoldyn("a box, 200 molecules", LINK.replace(walls=walls, molecules=200), 10, 200)
