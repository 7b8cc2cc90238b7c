"""Compare the paper's best protocol with the best modulation, for each scheme and bit rate.

The line is 1 µm long, with a budget of 20,000 molecules and from 3 to 6 relays. Half duplex gets
half the interval, so that the bit rate is the same. A receiver takes at most 10 samples for each
information bit, as in the paper. Each side's best design is chosen in short runs, and then measured
on new trials. The finished points are stored, so a second run is much faster.
"""

import warnings
from itertools import product
from pathlib import Path

import pandas as pd

import netsim

STORE = Path(__file__).parent / "output/best_protocols.db"
BUDGET, SAMPLES_PER_BIT, SPACING = 20_000, 10, 20e-6
LINE = netsim.Scenario(distance="1 um", molecule_budget=BUDGET, bit_interval="400 us")
RELAYS = 3, 4, 5, 6
# These are the paper's best protocols for each scheme, in full and in half duplex.
PAPER = {"MM-MH": ("FD", "HD"), "2M-MH": ("FD-A", "HD-A-BI"), "SM-MH": ("FD-A-BI-SI", "HD-A-BI")}
FEEDBACK = "FD-DFE", "HD-DFE"
# Each table has its keys, and then the information bits and the slots in one of its symbols.
TABLES = {
    "OOK": ({}, 1, 1),
    "8-PPM": ({"modulation": "8-PPM"}, 3, 8),
    "16-PPM": ({"modulation": "16-PPM"}, 4, 16),
    "32-PPM": ({"modulation": "32-PPM"}, 5, 32),
    "RLIM(16,6,1)": ({"code": "RLIM(16,6,1)"}, 6, 16),
    "8-MoSK": ({"modulation": "8-MoSK"}, 3, 1),
}
ENOUGH = 30  # errors, to rank designs or to give a rate
COUNTABLE = 1e-4  # Above this error rate, counting can show that another design is better.


def case(table, protocol, relays, bit_rate):
    """Return the scenario keys of one design. A slot under 20 µs has one sample, at its end."""
    keys, bits, slots = TABLES[table]
    interval = 1 / bit_rate / (2 if protocol.startswith("HD") else 1)
    slot = interval * bits / slots
    spacing = min(SPACING, slot)
    samples = min(int(slot / spacing + 1e-9), SAMPLES_PER_BIT * bits // slots)
    return keys | {
        "relays": relays,
        "protocol": protocol,
        "bit_interval": interval,
        "samples": samples,
        "sample_spacing": spacing,
        "label": f"{relays} × {protocol}" + f", {table}" * bool(keys),
    }


def run(line, design, **keys):
    """Return a design's result row, with a column that says if the Poisson model was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = netsim.sweep(line, cases=[design], store=STORE, jobs=1, progress=False, **keys)
    is_warned = any("Poisson approximation" in str(each.message) for each in caught)
    return rows.assign(is_warned=is_warned).iloc[0]


def best(line, designs, trials):
    """Return the design with the fewest errors.

    Designs with too few errors to rank are compared again on half the molecules. All noise is
    counting noise, so that raises every error rate and tends to keep their order.
    """
    budget = BUDGET
    while True:
        rows = [run(line, each, molecule_budget=budget, trials=trials) for each in designs]
        close = [each for each, row in zip(designs, rows, strict=True) if row.errors < ENOUGH]
        if len(close) < 2:
            return designs[pd.DataFrame(rows).ber.argmin()]
        designs, budget = close, budget // 2


def measured(line, design):
    """Return a design's row from new trials, by importance sampling if errors are hard to count."""
    row = run(line, design, seed=1, trials=2000)
    return row if row.errors >= ENOUGH else run(line, design, seed=1, trials=1000, engine="rare")


def compared(scheme, bit_rate):
    """Return the rows of the paper's best design, of the best on its types, and of MoSK."""
    line = LINE.replace(scheme=scheme)

    def designs(tables, protocols, relays=RELAYS):
        return [case(*each, bit_rate) for each in product(tables, protocols, relays)]

    paper = measured(line, best(line, designs(["OOK"], PAPER[scheme]), 4000))
    ours = measured(line, best(line, designs(["8-PPM", "16-PPM"], FEEDBACK, RELAYS[1:]), 200))
    if ours.ber > COUNTABLE:  # Importance sampling takes too long on the larger tables.
        larger = best(line, designs(["32-PPM", "RLIM(16,6,1)"], FEEDBACK, RELAYS[2:]), 200)
        counted = run(line, larger, seed=1, trials=16_000)
        ours = counted if counted.ber_high < ours.ber else ours
    mosk = measured(line, best(line, designs(["8-MoSK"], FEEDBACK, RELAYS[1:]), 200))
    return paper, ours, mosk


def described(row):
    interval = f"{row.ber_low:.1e} to {row.ber_high:.1e}" if row.ber_high < 1 else "no interval"
    mark = "*" if row.is_warned else ""
    return f"{row.label}: {row.ber:.1e} ({interval}){mark}, {row.delay * 1e3:.1f} ms"


def gain(paper, row):
    """Return how many times fewer errors a row has, or a lower bound if it has too few to tell."""
    is_bound = row.engine == "poisson" and row.errors < 10
    factor = float(f"{paper.ber / (row.ber_high if is_bound else row.ber):.2g}")
    return ("over " if is_bound else "") + (f"{factor:,g}" if factor < 1e6 else f"{factor:.0e}")


if __name__ == "__main__":
    STORE.parent.mkdir(exist_ok=True)
    found = {point: compared(*point) for point in product(PAPER, (2500, 5000))}
    for title, index in (("On the scheme's own types", 1), ("On eight times as many types", 2)):
        table = {
            point: {
                "the paper's": described(rows[0]),
                "netsim's": described(rows[index]),
                "times fewer": gain(rows[0], rows[index]),
            }
            for point, rows in found.items()
        }
        print(f"{title}:\n{pd.DataFrame(table).T.to_string()}\n")
    print("* netsim warns that the Poisson model does not hold for real molecules here.")
