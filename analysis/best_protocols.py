"""Compare the paper's best protocol with netsim's for each scheme, at the paper's settings.

The line is 1 µm long, with 20,000 molecules and 2, 3, 4 or 6 relays. Half duplex gets half the
interval, so that the bit rate is the same. Each side's best protocol and number of relays are
chosen in a short run, and then measured anew.
"""

import warnings
from pathlib import Path

import pandas as pd

import netsim

STORE = Path(__file__).parent / "output/best_protocols.db"
LINE = netsim.Scenario(distance="1 um", molecule_budget=20_000, bit_interval="400 us")
PAPER = [(name, 0) for name in ("FD", "FD-A", "FD-A-SI", "FD-A-BI-SI", "HD", "HD-A-BI")]
OURS = [(f"{mode}-SEQ", lookahead) for mode in ("FD", "HD") for lookahead in (2, 4)]
OURS += [("FD-DFE", 0), ("HD-DFE", 0)]


def case(relays, protocol, lookahead, bit_rate):
    interval = 1 / bit_rate / (2 if protocol.startswith("HD") else 1)
    keys = {
        "relays": relays,
        "protocol": protocol,
        "lookahead": lookahead,
        "bit_interval": interval,
    }
    return keys | {
        "samples": min(10, round(interval / 20e-6)),
        "label": f"{relays} {protocol} {lookahead}",
    }


def best(scheme, bit_rate, choices):
    cases = [case(relays, *choice, bit_rate) for relays in (2, 3, 4, 6) for choice in choices]
    rows = netsim.sweep(
        LINE, scheme=scheme, cases=cases, precision=0.2, max_trials=10_000, store=STORE
    )
    # Ties, such as those between rows without errors, go to the least delay.
    winner = cases[rows.sort_values(["ber", "delay"]).index[0]]
    keys = {"precision": 0.1, "max_trials": 200_000, "seed": 1, "store": STORE}
    return netsim.sweep(LINE, scheme=scheme, cases=[winner], **keys).iloc[0]


def described(row):
    waits = f", lookahead {row.lookahead}" * row.protocol.endswith("SEQ")
    rate = f"{row.ber:.1e} ({row.errors} errors), {row.delay * 1e3:.1f} ms"
    return f"{row.relays} × {row.protocol}{waits}: {rate}"


def compared(scheme, bit_rate):
    paper, ours = best(scheme, bit_rate, PAPER), best(scheme, bit_rate, OURS)
    gain = (
        f"{paper.ber / ours.ber:,.0f}"
        if ours.errors >= 10
        else f"over {paper.ber / ours.ber_high:,.0f}"
    )
    return {"the paper's": described(paper), "netsim's": described(ours), "times fewer": gain}


if __name__ == "__main__":
    STORE.parent.mkdir(exist_ok=True)
    warnings.simplefilter("ignore", netsim.ModelWarning)  # the paper's own rule is one threshold
    schemes = "MM-MH", "2M-MH", "SM-MH"
    table = {(s, rate): compared(s, rate) for s in schemes for rate in (2500, 5000)}
    print(pd.DataFrame(table).T.to_string())
