"""A simulator of multi-hop molecular communication networks.

>>> import netsim
>>> link = netsim.Scenario(distance="250 nm", molecules=2000, bit_interval="200 us")
>>> summary = netsim.simulate(link, engine="exact").summary
>>> summary[["threshold", "ber"]].round(4).to_dict("records")
[{'threshold': 12.0, 'ber': 0.0261}]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netsim.errors import InputError, ModelWarning, NetsimError, SimulationError
from netsim.version import __version__

if TYPE_CHECKING:
    from netsim import theory, topologies
    from netsim.design.optimize import Design, optimize
    from netsim.plots.curves import plot
    from netsim.plots.network import plot_network
    from netsim.plots.trace import plot_trace
    from netsim.results.budget import link_budget
    from netsim.results.formats import write_results
    from netsim.results.reading import read_results
    from netsim.results.result import Result
    from netsim.run import Interrupted, simulate, sweep
    from netsim.scenario.scenario import Scenario, load
    from netsim.strategies.base import Strategy
    from netsim.strategies.knowledge import Knowledge
    from netsim.strategies.registry import register

__all__ = [
    "Design",
    "InputError",
    "Interrupted",
    "Knowledge",
    "ModelWarning",
    "NetsimError",
    "Result",
    "Scenario",
    "SimulationError",
    "Strategy",
    "__version__",
    "link_budget",
    "load",
    "optimize",
    "plot",
    "plot_network",
    "plot_trace",
    "read_results",
    "register",
    "simulate",
    "sweep",
    "theory",
    "topologies",
    "write_results",
]

# Imported on first use, so that `netsim --help` and worker processes start quickly.
_HOMES = {
    "design.optimize": ("Design", "optimize"),
    "plots.curves": ("plot",),
    "plots.network": ("plot_network",),
    "plots.trace": ("plot_trace",),
    "results.budget": ("link_budget",),
    "results.reading": ("read_results",),
    "results.formats": ("write_results",),
    "results.result": ("Result",),
    "run": ("Interrupted", "simulate", "sweep"),
    "scenario.scenario": ("Scenario", "load"),
    "strategies.base": ("Strategy",),
    "strategies.knowledge": ("Knowledge",),
    "strategies.registry": ("register",),
}

if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> Any:
        if name in ("theory", "topologies"):
            return import_module(f"netsim.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"netsim.{home}"), name)
        raise AttributeError(f"module 'netsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
