"""A simulator of multi-hop molecular communication networks.

>>> import netsim
>>> link = netsim.Scenario(distance="250 nm", molecules=2000, bit_interval="200 us")
>>> summary = netsim.simulate(link, engine="exact").summary
>>> summary[["threshold", "ber"]].round(4).to_dict("records")
[{'threshold': 12.0, 'ber': 0.0261}]
"""

import lazy_loader

from netsim import compat  # noqa: F401 (it lets old pickles find their modules)

# The stub file lists the public names. Each is imported on first use, so that `netsim --help` and
# worker processes start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
