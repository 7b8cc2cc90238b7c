"""Time absorbing receivers: their solver, a Poisson trial, and particles against Smoldyn 2.74."""

import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from measure import report, seconds
from particles import silenced

import netsim

warnings.simplefilter("ignore", netsim.ModelWarning)
run = partial(netsim.simulate, progress=False)
LINK = netsim.load("absorbing_link").replace(threshold=45)
LINE = LINK.replace(
    engine="poisson",
    scheme="SM-MH",
    protocol="HD-A-BI",
    relays=10,
    hop_length="18 um",
    outlet=["7 um", 0, 0],
)
STEP = 4e-6  # seconds: what Smoldyn needs for 1% on this geometry


def responses():
    netsim.link_budget(LINK)  # the imports
    first, again = seconds(
        partial(netsim.link_budget, LINE),
        partial(netsim.link_budget, LINE.replace(molecules=300)),
        repeats=1,
    )
    report("Seconds for the responses of 10 relays on one type", first, note=f"then {again:.2f}")
    # With fewer molecules, so that the counts, and the cost of drawing them, are alike.
    passive = LINE.replace(
        receiver="passive", sample_spacing="spread", observation="sphere", molecules=100
    )
    absorbing, other = seconds(*(partial(run, each, trials=20_000) for each in (LINE, passive)))
    report("Cost of a trial, absorbing over passive", absorbing / other)


def smoldyn_absorbed(molecules, duration, seed):
    """Return the share of one release that Smoldyn absorbs, and the molecule-steps it takes."""
    import smoldyn

    lines = [  # in µm and s
        "dim 3",
        *(f"boundaries {axis} -1e4 1e4 t" for axis in "xyz"),
        "boxsize 2e4",
        "species A",
        f"difc A {LINK.diffusion * 1e12}",
        f"time_start 0\ntime_stop {duration}\ntime_step {STEP}",
        "start_surface ball\naction A both absorb",
        f"panel sph {LINK.distance * 1e6} 0 0 {LINK.radius * 1e6} 10 10\nend_surface",
        f"mol {molecules} A 0 0 0",
        "output_data left\ncmd n 500 molcount left",
    ]
    with tempfile.TemporaryDirectory() as folder, silenced():
        (path := Path(folder) / "link.txt").write_text("\n".join([*lines, "end_file", ""]))
        simulation = smoldyn.Simulation.fromFile(path, "s")
        simulation.setRandomSeed(seed)
        simulation.runSim()
        left = np.array(simulation.getOutputData("left", 0))[:, 1]
    return 1 - left[-1] / molecules, left.mean() * duration / STEP


def beside_smoldyn():
    start = time.process_time()
    share, steps = smoldyn_absorbed(molecules := 3000, duration := 0.2, seed=1)
    per_step = (time.process_time() - start) / steps

    # A transmission's molecule-steps: each release, less what is absorbed, until the last bit ends.
    ages = (np.arange(LINK.bits) + 0.5) * LINK.bit_interval
    alive = 1 - netsim.impulse_response(LINK, ages).probability.to_numpy()
    theirs = per_step * LINK.p1 * LINK.molecules * alive.cumsum().sum() * LINK.bit_interval / STEP
    ours = seconds(partial(run, LINK, trials=20_000))[0] / 20_000
    note = f"{theirs:,.0f} s against {ours * 1e6:.0f} µs a transmission"
    report("Speed over Smoldyn", theirs / ours, note=note)
    exact = netsim.impulse_response(LINK, duration).probability.item()
    note = f"± {np.sqrt((1 - exact) / exact / molecules):.1g}"
    report("  Smoldyn's share over ours", share / exact, note=note)


if __name__ == "__main__":
    responses()
    beside_smoldyn()
