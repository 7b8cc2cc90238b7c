"""Measure the CPU time of a ±10% estimate by importance sampling, in units of plain trials."""

from functools import partial

from measure import report, seconds

import netsim

LINE = netsim.Scenario(
    relays=3, protocol="FD-DFE", distance="1 um", bit_interval="400 us", molecules=1
)
ABSORBER = netsim.Scenario(
    receiver="absorbing",
    radius="5 um",
    distance="10 um",
    diffusion="79.4 um^2/s",
    bit_interval="1 s",
    molecules=500,
    threshold=109,
)
run = partial(netsim.simulate, LINE, progress=False)

if __name__ == "__main__":
    for molecules in (4_400, 7_000, 9_500, 12_500, 15_000):
        aimed = partial(run, molecules=molecules, engine="rare", precision=0.1)
        rare, plain = seconds(aimed, partial(run, molecules=4_400, trials=20_000))
        report(f"±10% at {aimed().summary.ber.item():.0e}", 20_000 * rare / plain)

    absorbed = partial(netsim.simulate, ABSORBER, progress=False)
    aimed = partial(absorbed, engine="rare", precision=0.1)
    for engine in ("poisson", "particle"):
        rare, plain = seconds(aimed, partial(absorbed, engine=engine, trials=20_000))
        report(f"±10% at 6e-12, absorbed, in {engine} trials", 20_000 * rare / plain)
