"""A duct with laminar flow, in every regime from Taylor dispersion to pure flow.

`transform` solves the diffusion across the duct, `speeds` turns that into the distribution of a
molecule's mean speed, and `pulse` into the share in a segment. `variance` adds how the samples of
one molecule depend on each other, and `channel` offers it all as a `Physics`.
"""

from netsim.physics.duct.channel import Duct
from netsim.physics.duct.regime import Regime, regime

__all__ = ["Duct", "Regime", "regime"]
