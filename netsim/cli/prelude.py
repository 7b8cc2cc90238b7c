"""Loads SciPy sooner, for a command, in whose process nothing else is running yet.

SciPy copies every name in NumPy, and so loads tools that NumPy itself leaves until they are used.
"""

from importlib import import_module

import numpy as np

from netsim.late import Late

_stand_ins = {name: Late(f"numpy.{name}") for name in {"f2py", "testing"} - vars(np).keys()}
vars(np).update(_stand_ins)
import_module("scipy.special")
# A strategy that picked one up would have another digest, and could not go to a worker.
for _name, _stand_in in _stand_ins.items():
    if getattr(np, _name) is _stand_in:
        delattr(np, _name)
