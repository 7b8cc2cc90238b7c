"""Moved: pickles of the first release name this module."""

from netsim.estimates.intervals import averaged, counted, exact

__all__ = ["averaged", "counted", "exact"]
