"""Moved: pickles of the first release name this module."""

from netsim.estimates.tally import Tally

__all__ = ["Tally"]
