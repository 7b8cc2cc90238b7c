"""Moved: pickles of the first release name this module."""

from netsim.results.budget import link_budget
from netsim.results.reading import read_results
from netsim.run import Interrupted, simulate, sweep

__all__ = ["Interrupted", "link_budget", "read_results", "simulate", "sweep"]
