"""Measure modulations and codes on one core: their speed, and their memory at the limits."""

from functools import partial

from measure import peak_megabytes, report, seconds
from simulator import against_draws

import netsim

LINE = netsim.Scenario(
    modulation="4-PPM", relays=3, distance="1 um", molecule_budget=20_000, bit_interval="200 us"
)
RLIM = netsim.load("absorbing_link").replace(
    engine="poisson", code="RLIM(31,16,2)", molecules=600, threshold=100
)
run = partial(netsim.simulate, progress=False)


def million_bits():
    for trials, bits in ((12_500, 80), (10, 100_000)):
        (taken,) = seconds(partial(run, RLIM, trials=trials, bits=bits), repeats=1)
        report(f"Seconds for RLIM(31,16,2), {trials:,} trials of {bits:,} bits", taken)


def memory():
    soft = LINE.replace(
        relays=0, distance="250 nm", molecule_budget=500, modulation="OOK", protocol="FD-DFE"
    )
    wide = soft.replace(modulation="1024-PPM", bit_interval="4 ms", bits=20, trials=1000)
    for what, scenario in (
        ("65,536 symbols, hard", RLIM.replace(trials=16_000, bits=32)),
        ("4,096 symbols, feedback", soft.replace(code="RLIM(26,12,1)", bits=24, trials=2000)),
        ("4,096 sequences", soft.replace(modulation="16-PPM", protocol="FD-SEQ", bits=12)),
        ("1,024 slots, hard", wide.replace(protocol="FD", trials=10_000)),
        ("1,024 slots, feedback", wide),
    ):
        report(f"Peak MB, {what}", peak_megabytes(run, scenario))


if __name__ == "__main__":
    against_draws("CPU time over NumPy's draws, 4-PPM", LINE, 50_000)
    against_draws("The same with FD-DFE", LINE.replace(protocol="FD-DFE"), 50_000)
    million_bits()
    memory()
