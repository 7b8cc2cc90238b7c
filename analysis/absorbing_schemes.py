"""Does the paper's ranking of schemes hold when receivers absorb?

The same line of 3 relays is run with passive and with absorbing spheres, on the particle engine.
Every sender releases 7 µm ahead of its centre, as one molecule type needs. Each scheme gets the
best of the paper's protocols at one bit a second, so half duplex has half the interval.
"""

import warnings
from pathlib import Path

import netsim

STORE = Path(__file__).parent / "output/absorbing_schemes.db"
LINE = netsim.Scenario(
    engine="particle",
    relays=3,
    hop_length="18 um",
    outlet=["7 um", 0, 0],
    radius="5 um",
    diffusion="79.4 um^2/s",
    bit_interval="1 s",
    sample_spacing="spread",
    molecules=100,
    precision=0.2,
    max_trials=10_000,
)
CASES = [
    {"label": name, "protocol": name, "bit_interval": 0.5 if name.startswith("HD") else 1}
    for name in ("FD", "FD-A", "FD-A-SI", "FD-A-BI-SI", "HD", "HD-A-BI")
]

if __name__ == "__main__":
    STORE.parent.mkdir(exist_ok=True)
    warnings.simplefilter("ignore", netsim.ModelWarning)  # the paper's own rule is one threshold
    axes = {"receiver": ["passive", "absorbing"], "scheme": ["MM-MH", "2M-MH", "SM-MH"]}
    rows = netsim.sweep(LINE, axes, molecules=[100, 200], cases=CASES, store=STORE)
    best = rows.loc[rows.groupby(["receiver", "molecules", "scheme"], sort=False).ber.idxmin()]
    shown = ["receiver", "molecules", "scheme", "protocol", "ber", "ber_low", "ber_high"]
    print(best[shown].sort_values(["receiver", "molecules", "ber"]).to_string(index=False))
