"""The best threshold and number of molecules for one link: the paper's closed forms, and exact."""

from netsim.theory.optima import (
    best_molecules,
    best_threshold,
    closed_form_molecules,
    closed_form_threshold,
    threshold_curve,
)

__all__ = [
    "best_molecules",
    "best_threshold",
    "closed_form_molecules",
    "closed_form_threshold",
    "threshold_curve",
]
