"""Imported before SciPy, and only by a command, whose process is ours to change.

SciPy copies every name in NumPy, and so loads tools that NumPy itself leaves until they are used.
"""

import numpy as np

from netsim.late import Late

for _tool in ("f2py", "testing"):
    vars(np).setdefault(_tool, Late(f"numpy.{_tool}"))  # importing it puts the real one here
