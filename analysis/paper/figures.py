"""Draw the seven figures, with theory as lines, Poisson as open markers and particles filled."""

from matplotlib import rc_context
from matplotlib.figure import Figure

import netsim

# The x axis, what tells the curves apart, and whether each bit interval has a panel of its own.
LAYOUTS = {
    "link_molecules": ("molecules", ["threshold", "samples"], True),
    "link_threshold": ("threshold", ["molecules", "samples"], True),
    "mm_relays": ("relays", ["bit_interval"], False),
    "2m_threshold": ("threshold", ["label"], False),
    "2m_relays": ("relays", ["bit_interval"], False),
    "sm_threshold": ("threshold", ["label"], False),
    "sm_relays": ("relays", ["label"], True),
}
SYMBOLS = {"bit interval": "T", "threshold": r"\xi", "samples": "M", "molecules": "N"}
TITLES = {
    "link_molecules": "One link of 250 nm",
    "link_threshold": "One link of 250 nm",
    "mm_relays": "MM-MH over 1 µm",
    "2m_threshold": "2M-MH over 1 µm, two relays",
    "2m_relays": "2M-MH FD-A over 1 µm",
    "sm_threshold": "SM-MH over 600 nm, one relay",
    "sm_relays": "SM-MH over 1 µm",
}


@rc_context({"font.size": 8, "axes.titlesize": 8})
def draw(name, rows, optima=None):
    x, by, split = LAYOUTS[name]
    panels = list(rows.groupby("bit_interval")) if split else [(None, rows)]
    figure = Figure((7.2 if split else 3.5, 3.4), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for ax, (interval, panel) in zip(axes, panels, strict=True):
        netsim.plot(panel, x, by, ax=ax)
        ax.set_title(TITLES[name] + (f", $T$ = {interval * 1e6:.0f} µs" if split else ""))
        ax.label_outer()
        legend = ax.get_legend()
        handles, labels = legend.legend_handles, [text.get_text() for text in legend.get_texts()]
        legend.remove()
        for key, symbol in SYMBOLS.items():
            labels = [label.replace(f"{key} =", f"${symbol}$ =") for label in labels]
        if optima is not None:
            best = optima[optima.bit_interval == interval]
            handles += ax.plot(best.closed_form, best.closed_form_ber, "k*", ms=7, zorder=4)
            labels.append("closed-form optimum")
        if x == "relays":
            theory = panel[(panel.engine == "analytic") & (panel.relays == 0)]
            lines = [ax.axhline(ber, color="0.5", ls="--", lw=0.8, zorder=0) for ber in theory.ber]
            handles.append(lines[0])
            labels.append("level without a relay")
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=4 if split else 2,
        frameon=False,
        fontsize=7,
        handlelength=3,
    )
    return figure
