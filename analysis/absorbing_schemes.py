"""Does the paper's ranking of schemes hold when receivers absorb?

The paper has MM-MH before 2M-MH before SM-MH. Here a line of 3 absorbing relays runs on the
particle engine. Every sender releases 7 µm ahead of its centre, as one molecule type needs. Each
scheme gets the best of the paper's protocols at one bit a second, so half duplex has half the
interval. Decision feedback stands beside them.
"""

import warnings
from pathlib import Path

import netsim

STORE = Path(__file__).parent / "output/absorbing_schemes.db"
LINE = netsim.Scenario(
    receiver="absorbing",
    engine="particle",
    relays=3,
    hop_length="18 um",
    outlet=["7 um", 0, 0],
    radius="5 um",
    diffusion="79.4 um^2/s",
    bit_interval="1 s",
    molecules=100,
    precision=0.2,
    max_trials=4000,
)
CASES = [
    {"label": name, "protocol": name, "bit_interval": 0.5 if name.startswith("HD") else 1}
    for name in ("FD", "FD-A", "FD-A-SI", "FD-A-BI-SI", "HD", "HD-A-BI", "FD-DFE", "HD-DFE")
]

if __name__ == "__main__":
    STORE.parent.mkdir(exist_ok=True)
    warnings.simplefilter("ignore", netsim.ModelWarning)  # the paper's own rule is one threshold
    axes = {"molecules": [50, 100, 200], "scheme": ["MM-MH", "2M-MH", "SM-MH"]}
    rows = netsim.sweep(LINE, axes, cases=CASES, store=STORE)
    rows["feedback"] = rows.protocol.str.endswith("DFE")
    best = rows.loc[rows.groupby(["feedback", *axes]).ber.idxmin()]
    shown = [*axes, "protocol", "ber", "ber_low", "ber_high"]
    print(best.sort_values(["feedback", "molecules", "ber"])[shown].to_string(index=False))
