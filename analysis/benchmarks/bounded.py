"""Time a duct and walls: their responses, the warnings, and a trial against one in open space."""

import warnings
from functools import partial

from measure import report, seconds

import netsim

warnings.simplefilter("ignore", netsim.ModelWarning)
run = partial(netsim.simulate, progress=False)
# On one type every node hears every sender, so all pairs of nodes are solved.
OPEN = netsim.Scenario(
    relays=5,
    hop_length="250 nm",
    scheme="SM-MH",
    molecules=4000,
    bit_interval="200 us",
    bits=50,
    threshold=40,
)
TUBE = OPEN.replace(
    duct={"radius": "0.5 mm"},
    hop_length="50 mm",
    flow=["100 mm/s", 0, 0],
    length="10 mm",
    bit_interval="1 s",
    molecules=20,
)
SLAB = OPEN.replace(walls={"z": ["-300 nm", "300 nm"]}, molecules=2500)


def at_peclet(number):
    return TUBE.replace(diffusion=TUBE.flow[0] * TUBE.duct["radius"] / number)


def mean_count(scenario):
    return netsim.link_budget(scenario).select_dtypes(float).sum(axis=1).mean()


def responses():
    netsim.link_budget(OPEN)  # the imports
    for number in (100, 5e4, 5e7):
        tube = at_peclet(number)
        points = (partial(netsim.link_budget, each) for each in (tube, tube.replace(molecules=30)))
        first, again = seconds(*points, repeats=1)
        note = f"then {again:.2f}"
        report(f"Seconds for the responses at a Péclet number of {number:g}", first, note=note)
    crowded = at_peclet(100).replace(samples=1000)
    report(
        "Seconds for a trial and warnings, with 1,000 samples",
        *seconds(partial(run, crowded, trials=1), repeats=1),
    )


def trials():
    for name, bounded in {"in a duct": at_peclet(100), "between walls": SLAB}.items():
        # The cost of a draw depends on its mean, so both sides count as many molecules.
        scale = mean_count(bounded) / mean_count(OPEN)
        alike = OPEN.replace(molecules=round(OPEN.molecules * scale))
        # The time of two trials is that of the responses and warnings, which a run pays once.
        jobs = (partial(run, each, trials=n) for each in (bounded, alike) for n in (30_000, 2))
        inside, inside_once, outside, outside_once = seconds(*jobs, repeats=7)
        ratio = (inside - inside_once) / (outside - outside_once)
        report(
            f"Cost of a trial {name}, over one in open space", ratio, f"{inside_once:.2f} s once"
        )


if __name__ == "__main__":
    responses()
    trials()
