"""Additive tallies of errors, and the error rates and confidence intervals that they give."""
